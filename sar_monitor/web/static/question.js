// A small form whose values go into an API request. A refused value is reported, and the last good one stays in use.

import { reasonFor } from "./api.js";
import { html } from "./dom.js";

/**
 * `fields` are {name, label, placeholder}. `answer` gets the parameters, fetches and draws.
 * `refresh` asks again with the values that were last accepted.
 */
export function question(fields, buttonText, answer) {
  let accepted = {};
  const inputs = fields.map(({ name, placeholder }) => html("input", { name, placeholder, size: 11 }));
  const problem = html("span", { class: "critical", role: "status" });

  async function submit(event) {
    event.preventDefault();
    const filled = inputs.filter((input) => input.value.trim());
    const given = Object.fromEntries(filled.map((input) => [input.name, input.value.trim()]));
    try {
      await answer(given);
      accepted = given;
      problem.textContent = "";
    } catch (failure) {
      problem.textContent = reasonFor(failure);
    }
  }

  const labels = fields.map(({ label }, place) => html("label", {}, `${label} `, inputs[place]));
  const form = html("form", { onsubmit: submit }, labels, html("button", {}, buttonText), problem);
  return { form, refresh: () => answer(accepted) };
}
