"""One module of graders per chapter; `mclib.course.check` finds them by label."""
