"""The market as it has been measured: thin, noisy and always moving.

`figures` has the measurements, and `profile` draws tokens from them. `drift` holds what changes with time. A token's
`quotes` turn that into orders, but only when someone looks.
"""
