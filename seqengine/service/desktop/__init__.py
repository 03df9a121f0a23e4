"""The class devices through which the rest of the system sets a backlight or a torch. Each is a source of events."""
