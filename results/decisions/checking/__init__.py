"""How a chosen policy holds up: against calendars, other speeds and other assumptions."""
