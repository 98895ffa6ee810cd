"""An auction's timetable: its opening, its gate closure and its seal."""
