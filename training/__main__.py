"""`python -m training`: make the weights of a built-in language model. Stop it at any time; it goes on where it was."""

import argparse
from pathlib import Path

from training.music import recipe as music_recipe
from training.music import run as music
from training.recipe import RECIPES
from training.run import run
from training.sentences import WORDNET
from wm_core.errors import InputError

SPEECH, MUSIC = "builtin-lm", "builtin-music-lm"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--model", choices=(SPEECH, MUSIC), default=SPEECH)
    parser.add_argument("--recipe", choices=RECIPES, default="full", help="tiny only shows that everything runs")
    parser.add_argument("--out", type=Path, help="the folder for data and checkpoints (default: under checkpoints/)")
    parser.add_argument("--text", type=Path, default=WORDNET, help="WordNet's folder, or a file of a sentence a line")
    arguments = parser.parse_args()
    name, out = arguments.recipe, arguments.out
    try:
        if arguments.model == MUSIC:
            weights = music.run(out or Path("checkpoints", f"music-{name}"), music_recipe.RECIPES[name])
        else:
            weights = run(out or Path("checkpoints", name), RECIPES[name], arguments.text)
    except InputError as error:
        parser.exit(1, f"{error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "Stopped. The same command goes on from the last checkpoint.\n")
    print(f"The weights are in {weights}. Fit their map with:")
    print(f"  tokenmark fit --model {arguments.model} --weights {weights} --generate")


if __name__ == "__main__":
    main()
