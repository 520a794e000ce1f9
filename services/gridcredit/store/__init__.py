"""The state in Redis: each partition's facts, figures, offsets and outbox.

`layout` says what is stored, and `connecting` reaches it. `writer` alone commits to it, `logs`
alone reads the events back, and `queries` answers people's questions.
"""
