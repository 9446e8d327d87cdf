"""The entry point for a Hugging Face Space, and for `python app.py`."""

from wm_core.ui import build, launch

demo = build()

if __name__ == "__main__":
    launch(demo=demo)
