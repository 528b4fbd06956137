"""The database's tables, as the steps that made them."""

APPLICATION_ID = 0x5361524D  # "SaRM"

# MIGRATIONS[n] takes a database from version n to n + 1. A released step is never edited.
MIGRATIONS = [
    f"""
    PRAGMA application_id = {APPLICATION_ID};
    CREATE TABLE samples (
        id INTEGER PRIMARY KEY,
        dex TEXT NOT NULL,
        time REAL NOT NULL,     -- Unix seconds
        method TEXT NOT NULL,   -- JSON: the side that alerts used, and keys of the settings behind the figures
        figures TEXT NOT NULL   -- JSON: name to number; an unknown figure is absent
    );
    CREATE INDEX samples_by_time ON samples (time);
    CREATE TABLE layouts (
        id INTEGER PRIMARY KEY,
        names TEXT NOT NULL UNIQUE  -- JSON: [column names, token names]
    );
    CREATE TABLE token_samples (
        sample INTEGER PRIMARY KEY REFERENCES samples ON DELETE CASCADE,
        layout INTEGER NOT NULL REFERENCES layouts,
        data BLOB NOT NULL
    );
    CREATE INDEX token_samples_by_layout ON token_samples (layout);
    CREATE TABLE state (name TEXT PRIMARY KEY, value BLOB NOT NULL);
    """,
    """
    CREATE TABLE extremes (     -- the worst of every evaluation in a minute, which may have several rows
        dex TEXT NOT NULL,
        time REAL NOT NULL,
        method TEXT NOT NULL,
        figures TEXT NOT NULL,
        layout INTEGER NOT NULL REFERENCES layouts,
        data BLOB NOT NULL
    );
    CREATE INDEX extremes_by_time ON extremes (time);
    CREATE INDEX extremes_by_layout ON extremes (layout);
    CREATE TABLE incidents (
        rule TEXT NOT NULL,
        dex TEXT NOT NULL,
        token TEXT NOT NULL,    -- empty for a market-wide alert
        severity TEXT NOT NULL,
        standing INTEGER NOT NULL,
        started REAL NOT NULL,
        ended REAL NOT NULL,
        badness REAL NOT NULL,  -- these three are of its worst moment
        value TEXT NOT NULL,
        summary TEXT NOT NULL,
        UNIQUE (rule, dex, token, severity, started)
    );
    CREATE INDEX incidents_by_end ON incidents (ended);
    """,
    """
    CREATE TABLE portfolio_samples (    -- one a minute for each portfolio, in USD; NULL is unknown
        name TEXT NOT NULL,
        time REAL NOT NULL,
        cost_now REAL,
        cost_thin REAL,
        cost_without_top_provider REAL,
        notional REAL,
        equity REAL
    );
    CREATE INDEX portfolio_samples_by_name ON portfolio_samples (name, time);
    CREATE INDEX portfolio_samples_by_time ON portfolio_samples (time);
    """,
    """
    ALTER TABLE incidents ADD COLUMN outcome TEXT NOT NULL DEFAULT 'unknown';  -- or struck, or passed
    ALTER TABLE incidents ADD COLUMN meanwhile TEXT NOT NULL DEFAULT '';
    """,
]
