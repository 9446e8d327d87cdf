"""The commands and their flags. Nothing heavy is imported here, so that --help answers at once."""

from argparse import ArgumentParser, ArgumentTypeError

from wm_core import __version__
from wm_core.models import DEFAULT_MODEL

_AUDIO_OUT = "a .wav, .flac, .mp3, .ogg, .opus, .m4a or .aiff file, or - for WAV on standard output"


def parser() -> ArgumentParser:
    top = ArgumentParser(prog="tokenmark", description="A watermark for generated audio, with true p-values.")
    top.add_argument("--version", action="version", version=f"tokenmark {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")

    serve = command("serve", "run the web app")
    serve.add_argument("--host", help="the address to listen on (default: this machine only)")
    serve.add_argument("--port", type=int, help="default: the first free one from 7860")
    serve.add_argument("--open", action="store_true", help="open the page in a browser")

    _json(command("models", "list the models, and what each still needs"))
    _json(command("attacks", "list the attacks and presets"))

    generate = command("generate", "generate speech or music; without a key it is unmarked")
    _model(generate, DEFAULT_MODEL)
    generate.add_argument("--prompt", default="", metavar="TEXT", help="what to say, or a description of the music")
    generate.add_argument(
        "--audio", metavar="FILE", help="a spoken prompt or reference voice, where the model takes one"
    )
    generate.add_argument("--transcript", default="", metavar="TEXT", help="what is said in --audio")
    generate.add_argument("--voice", metavar="NAME", help="such as de_DE-thorsten-medium, or a file, for Piper")
    generate.add_argument("--seconds", type=float, metavar="S", help="the length of music; a limit for speech")
    _marking(generate)

    mark = command("mark", "watermark audio or video files, and change nothing but their sound")
    mark.add_argument("input", nargs="+", metavar="IN", help="files or folders; - is standard input")
    mark.add_argument("--format", metavar="ENDING", help="such as flac (default: OUT's ending, or else IN's format)")
    mark.add_argument("--overwrite", action="store_true", help="replace files that are already in the folder OUT")
    mark.add_argument("--stream", action="store_true", help="mark one input as it flows, and write 16-bit WAV")
    mark.add_argument("--raw", type=int, metavar="RATE", help="a stream of bare 16-bit mono samples, in and out")
    _jobs(mark)
    mark.add_argument("--weights", metavar="DIR", help="a folder of refitted codebooks")
    _marking(mark, "a file, a folder for several, or - for standard output")

    attack = command("attack", "damage a clip")
    attack.add_argument("input", metavar="IN", help="a file; - is standard input")
    attack.add_argument("steps", nargs="+", metavar="NAME=VALUE", help="attacks or presets; see tokenmark attacks")
    attack.add_argument(
        "--other", metavar="FILE", help="the audio that mix, splice and swap add, or whose mark forge copies"
    )
    _output(attack)

    detect = command("detect", "test clips for a key's watermark")
    detect.add_argument("files", nargs="+", metavar="FILE", help="files or folders; - is standard input")
    _model(detect, None)
    detect.add_argument("--receipt", metavar="FILE", help="take the model and the settings from a receipt")
    detect.add_argument(
        "--search", default="full", help="none, align (crops and splices) or full (speeds too; default)"
    )
    detect.add_argument("--alpha", type=float, help="the largest p that counts as detected (default: 1e-6)")
    detect.add_argument("--budget", type=int, metavar="N", help="how many speeds a neural codec may re-encode")
    detect.add_argument(
        "--no-shortcuts", dest="shortcuts", action="store_false", help="skip nothing that looks hopeless (slower)"
    )
    _json(detect)
    _jobs(detect)
    _watermark(detect, several=True)

    listen = command("listen", "follow a stream, and say when a key's watermark comes and goes")
    listen.add_argument("file", metavar="FILE", help="a file, which may still be growing; - is standard input")
    _model(listen, None)
    listen.add_argument("--alpha", type=float, help="the chance of a false alarm in an hour (default: 1e-6)")
    _json(listen)
    _watermark(listen, several=True)

    fit = command("fit", "fit a cluster map for a model's codec")
    _model(fit, DEFAULT_MODEL)
    fit.add_argument("--generate", action="store_true", help="use the model's own takes, and choose its settings too")
    fit.add_argument("--most-cost", type=float, metavar="NATS", help="what the bias may cost the model for each token")
    fit.add_argument("--audio", metavar="DIR", help="a folder of audio (default: built-in drafts)")
    fit.add_argument("--clips", type=int, metavar="N", help="how many takes, drafts or files to use")
    fit.add_argument("--pairs", type=_pairs, help="skip the grid search: paper, or RHO:M once or for each channel")
    fit.add_argument("--disturb", nargs="*", metavar="CHAIN", help="chains like shift=0.1,snr=30; none for clean trips")
    fit.add_argument("--codebooks", action="store_true", help="refit the built-in codebooks too (needs --out)")
    fit.add_argument("--out", metavar="DIR", help="where to store the result (default: your data folder)")

    check = command("check", "run one model from end to end, and report match rates and evidence")
    _model(check, DEFAULT_MODEL)
    check.add_argument("--clips", type=int, default=3, metavar="N", help="default: 3")
    check.add_argument("--seconds", type=float, metavar="S")
    _json(check)
    _watermark(check, key=False)

    bench = command("bench", "run the paper's evaluation, and write JSON and an HTML report")
    _model(bench, None)
    bench.add_argument("--quick", action="store_true", help="few clips and trials: about two minutes")
    bench.add_argument("--only", nargs="+", metavar="PART", help="run these parts of the evaluation alone")
    bench.add_argument("--clips", type=int, metavar="N", help="clips for each model")
    bench.add_argument("--audio", action="append", metavar="DIR", help="real recordings for the false-alarm trials")
    bench.add_argument("-o", "--out", default="bench-report", metavar="DIR", help="default: bench-report")
    return top


def _json(command: ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print one JSON object a line")


def _model(command: ArgumentParser, default: str | None) -> None:
    command.add_argument("--model", default=default, metavar="NAME", help="see tokenmark models (default: built-in)")
    command.add_argument("--weights", metavar="ID_OR_DIR", help="a Hub id or a folder, in place of the model's own")


def _jobs(command: ArgumentParser) -> None:
    command.add_argument("--jobs", type=_count, metavar="N", help="files at a time (default: one for each core)")


def _output(command: ArgumentParser, about: str = _AUDIO_OUT) -> None:
    command.add_argument("--seed", type=int, default=0, metavar="N")
    command.add_argument("-o", "--out", required=True, help=about)


def _marking(command: ArgumentParser, about_out: str = _AUDIO_OUT) -> None:
    _output(command, about_out)
    command.add_argument("--receipt", metavar="FILE", help="also write the settings, without the key, as JSON")
    command.add_argument(
        "--strength", default=1.0, help="built-in models: quiet, balanced (1, default), robust or a number"
    )
    command.add_argument("--message", metavar="TEXT", help="up to six of A-Z, 0-9, space, full stop, hyphen and !")
    _watermark(command)


def _watermark(command: ArgumentParser, key: bool = True, several: bool = False) -> None:
    group = command.add_argument_group("watermark", "Settings default to the model's own.")
    if key:
        about = "any text" + "; repeat it to test several" * several
        about += " (default: TOKENMARK_KEY, which stays out of history)"
        group.add_argument("--key", action="append", metavar="K", help=about)
    group.add_argument("--scheme", help="clock (default), sealed, h0, h1, h2 or base")
    group.add_argument("--gamma", type=float, help="the chance that a cluster is green")
    group.add_argument("--delta", type=_delta, help="the bias toward green, or paper for the model's default")
    group.add_argument("--bias", help="plain, as in the paper, or informed (default: what the map has chosen)")
    group.add_argument("--channels", type=_channels, metavar="0,1,...", help="the channels that carry the mark")
    group.add_argument("--map", dest="cluster_map", metavar="MAP", help="a map's id or file, or none for plain tokens")


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 256:
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1 to 256")
    return int(text)


def _delta(text: str) -> float | str:
    try:
        return text if text == "paper" else float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is neither a number nor paper") from None


def _channels(text: str) -> list[int]:
    try:
        return [int(number) for number in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a list of numbers such as 0,1") from None


def _pairs(text: str) -> str | list[tuple[float, int]]:
    try:
        return text if text == "paper" else [(float(rho), int(m)) for rho, m in (p.split(":") for p in text.split(","))]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is neither paper nor pairs such as 0.8:1,1.2:10") from None
