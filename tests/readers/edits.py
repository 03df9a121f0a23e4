"""Random edits of a text, for the tests that any input gives a capture or a refusal."""

from hypothesis import strategies as st


def edited(text: str, data: st.DataObject, punctuation: str, most: int) -> str:
    """Returns `text` after up to `most` edits. Each inserts a short text and may delete a few characters."""
    for insertion in data.draw(st.lists(st.text(max_size=most) | st.text(punctuation), max_size=most)):
        at = data.draw(st.integers(0, len(text)))
        text = text[:at] + insertion + text[at + data.draw(st.integers(0, 5)) :]
    return text
