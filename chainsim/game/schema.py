"""The database's tables, as the steps from each version to the next.

A new file takes all the steps, so it is just like one that was upgraded. Never change a step
that has been released.
"""

APPLICATION_ID = int.from_bytes(b"BEER")

_FIRST = f"""
CREATE TABLE rooms (
    code TEXT PRIMARY KEY,
    title TEXT NOT NULL,
    scenario TEXT NOT NULL,
    instructor_hash TEXT,
    team_size INTEGER NOT NULL,
    state TEXT NOT NULL,
    turn_seconds INTEGER NOT NULL,
    debrief_shared INTEGER NOT NULL,
    created REAL NOT NULL
);
CREATE TABLE players (
    room TEXT NOT NULL REFERENCES rooms ON DELETE CASCADE,
    id TEXT NOT NULL,
    name TEXT NOT NULL,
    token_hash TEXT NOT NULL,
    team INTEGER NOT NULL,
    role INTEGER NOT NULL,
    PRIMARY KEY (room, id)
);
CREATE TABLE decisions (
    room TEXT NOT NULL REFERENCES rooms ON DELETE CASCADE,
    team INTEGER NOT NULL,
    week INTEGER NOT NULL,
    role INTEGER NOT NULL,
    schedule TEXT NOT NULL,
    decided_by TEXT NOT NULL,
    player TEXT NOT NULL,
    PRIMARY KEY (room, team, week, role)
) WITHOUT ROWID;
PRAGMA application_id = {APPLICATION_ID};
"""

_ROUNDS_AND_HOMEWORK = """
CREATE TABLE later_rounds (  -- The first round's scenario is the room's.
    room TEXT NOT NULL REFERENCES rooms ON DELETE CASCADE,
    number INTEGER NOT NULL,
    scenario TEXT NOT NULL,
    remedies TEXT NOT NULL,
    PRIMARY KEY (room, number)
);
ALTER TABLE decisions RENAME TO first_decisions;
CREATE TABLE decisions (
    room TEXT NOT NULL REFERENCES rooms ON DELETE CASCADE,
    round INTEGER NOT NULL,
    team INTEGER NOT NULL,
    week INTEGER NOT NULL,
    role INTEGER NOT NULL,
    schedule TEXT NOT NULL,
    decided_by TEXT NOT NULL,
    player TEXT NOT NULL,
    PRIMARY KEY (room, round, team, week, role)
) WITHOUT ROWID;
INSERT INTO decisions
    SELECT room, 1, team, week, role, schedule, decided_by, player FROM first_decisions;
DROP TABLE first_decisions;
CREATE TABLE homework (
    code TEXT PRIMARY KEY,
    title TEXT NOT NULL,
    scenario TEXT NOT NULL,
    instructor_hash TEXT NOT NULL,
    role INTEGER NOT NULL,
    own_demand INTEGER NOT NULL,
    roster TEXT NOT NULL,
    closes REAL NOT NULL,
    debrief_shared INTEGER NOT NULL
);
CREATE TABLE students (  -- Each plays in a room of their own.
    room TEXT PRIMARY KEY REFERENCES rooms ON DELETE CASCADE,
    homework TEXT NOT NULL REFERENCES homework,
    name TEXT NOT NULL,
    started REAL NOT NULL,
    bots_cost REAL NOT NULL,
    last_order REAL,
    weeks INTEGER NOT NULL,
    own_cost REAL,
    chain_cost REAL,
    bullwhip REAL
);
CREATE INDEX students_by_homework ON students (homework);
"""

_TREATMENTS = """
CREATE TABLE treatments (
    code TEXT NOT NULL,  -- A room's or a homework's.
    round INTEGER NOT NULL,
    number INTEGER NOT NULL,
    name TEXT NOT NULL,
    scenario TEXT NOT NULL,
    remedies TEXT NOT NULL,
    PRIMARY KEY (code, round, number)
);
CREATE TABLE dealt (
    room TEXT NOT NULL REFERENCES rooms ON DELETE CASCADE,
    team INTEGER NOT NULL,
    treatment INTEGER NOT NULL,
    PRIMARY KEY (room, team)
) WITHOUT ROWID;
ALTER TABLE rooms ADD COLUMN deal_seed INTEGER;
ALTER TABLE homework ADD COLUMN deal_seed INTEGER;
ALTER TABLE students ADD COLUMN treatment INTEGER;
ALTER TABLE players ADD COLUMN newcomer INTEGER NOT NULL DEFAULT 0;
ALTER TABLE decisions ADD COLUMN seconds REAL;
CREATE INDEX players_by_token ON players (token_hash);
"""

_STEPS = (_FIRST, _ROUNDS_AND_HOMEWORK, _TREATMENTS)
SCHEMA_VERSION = len(_STEPS)


def upgrade_from(version: int) -> str:
    """Return the script that brings a file up to date, whole or not at all."""
    steps = "".join(_STEPS[version:])
    return f"BEGIN IMMEDIATE; {steps} PRAGMA user_version = {SCHEMA_VERSION}; COMMIT;"
