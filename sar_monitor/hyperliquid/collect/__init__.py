"""Everything that talks to the exchange: sockets, REST, the budgets that they share, and what to subscribe to."""
