"""Limits of the game server: roomy for a lecture hall behind one address, and no roomier."""

MAX_UPLOAD_BYTES = 1_500_000
"""The body that carries a demand file of a million bytes."""
MAX_ROOMS = 100
"""Homework counts as a room."""
MAX_ROUNDS = 8
MAX_SOLO_GAMES = 2_000
"""Beyond this, the solo game that has lain longest is forgotten."""
MAX_PLAYERS_IN_ROOM = 600
MAX_PLAYERS = 20_000
MAX_TEAMS = 200
MAX_STREAMS = 8
"""Open pages for one seat or instructor. One more closes the oldest."""

IDLE_SECONDS = 1_800
"""After so long, whoever had a page open is taken to have left, and their room leaves memory."""

JOINS_A_MINUTE = 1_500
SOLO_GAMES_A_MINUTE = 600
ROOMS_A_MINUTE = 20
PREVIEWS_A_MINUTE = 300
FILES_A_MINUTE = 20
"""Demand files to read, and backups to make."""

MAX_NAME = 24
MAX_STUDENT_NAME = 60
"""A gradebook needs the full name, or an address."""
MAX_TITLE = 60
MAX_ORDER = 1_000_000_000
TURN_SECONDS = (5, 3_600)

MAX_WEEKS = 200
MAX_ROLES = 8
MAX_DELAY = 12
"""The longest order delay, and the longest lead time."""
MAX_ORDER_FORECASTS = 13
MAX_RULE_MEMORY = 52
"""The longest window, season or list of coefficients in a bot's rule."""
