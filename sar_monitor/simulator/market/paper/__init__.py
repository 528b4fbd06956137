"""The market of the paper's tables: deep, smooth books that move in steps of five seconds."""
