// Requests to the daemon. Paths are relative, so that the page works under any path of a proxy.

/** The daemon answered, and said what is wrong. */
class Refusal extends Error {}

const reviveInfinity = (key, value) => (value === "Infinity" && key !== "token" ? Infinity : value);

export async function api(path, parameters = {}, timeoutSeconds = 8) {
  const signal = AbortSignal.timeout(1000 * timeoutSeconds);
  const response = await fetch(`api/v1/${path}?${new URLSearchParams(parameters)}`, { signal });
  const body = JSON.parse(await response.text(), reviveInfinity);
  if (!response.ok) throw new Refusal(body.error);
  return body;
}

export const reasonFor = (failure) => (failure instanceof Refusal ? failure.message : "the daemon does not answer");
