"""The draft-guided sampler. It is no language model: a token is likely when the move to it is hard to hear.

A candidate is a code and a length. Its logit is delta times the score that it can expect after damage, less the price
of moving the draft's latent there.
"""

import numpy as np

from wm_core.models.guided.bands import CHANNELS, Array, blocks
from wm_core.models.guided.codebooks import Codebooks
from wm_core.models.guided.decoder import Draft
from wm_core.models.guided.expected_scores import Outlook, worth
from wm_core.models.guided.steering import Grid
from wm_core.models.protocols import Tokens
from wm_core.watermark import Watermarker

TAU_DB = 3.85
"""At strength 1, a move that is as audible as this costs half a logit."""

_STRENGTHS = (0.1, 0.5, 1, 3)
_TAU_SHARES = (0.18, 0.441, 1, 3)
"""tau at each of those. Evidence falls away quickly among small moves, so the weakest strengths are kept up."""
_CAUTIONS = (0.1, 0.1, 0.7, 0.7)
"""The power of liveliness in tau. Beyond a quiet mark, steady sound has evidence to spare and would only flutter."""
_TEMPERATURE = 0.02
"""Chance only settles near ties: any more of it would be distortion that buys nothing."""
_REACH, _MOST_REACH_DB = 4.0, 9.0
_STEPS = np.array([0, -1, -0.6, -0.3, 0.2, 0.45, 0.7, 1], np.float32)
"""The lengths on offer, in reaches from the latent's own."""
_BLOCK_FRAMES = 32


def sample(draft: Draft, codebooks: Codebooks, marker: Watermarker | None, seed: int) -> Tokens:
    """The tokens alone, for frames that start with the draft."""
    return choose(Grid(draft), Outlook(codebooks, marker), seed, draft.strength)[0]


def choose(grid: Grid, outlook: Outlook, seed: int, strength: float) -> tuple[Tokens, Array]:
    """Tokens, and the (frames, channels, 3) latents to steer to."""
    rng, codes = np.random.default_rng(seed), outlook.codebooks.codes
    own, length = outlook.codebooks.quantize(grid.latents)
    price = grid.price / (2 * np.square(_tau(strength, grid.liveliness)))[..., None, None]
    lengths = _lengths(length, price)
    # A logit is a sum of four products, each of a term for the length and one for the code.
    by_length = np.stack([*worth(grid, lengths, strength), -np.square(lengths), 2 * lengths], axis=3)
    tokens, steps = np.zeros((2, *length.shape), np.int64)
    for block, _ in blocks(len(tokens), _BLOCK_FRAMES, 0):
        by_code = _code_terms(price[block], grid.latents[block], codes)
        gumbel = -np.log(-np.log(rng.random(by_code[:, :, 0].shape, np.float32).clip(1e-12, 1 - 1e-7)))
        for rows, _ in blocks(len(by_code), 1 if outlook.history else _BLOCK_FRAMES, 0):
            frames = range(len(tokens))[block][rows]
            for terms, frame in zip(by_code[rows], frames, strict=True):
                terms[:, :2] = outlook.scores(frame, tokens[:frame, 0], own[frame])
            logits = by_length[block][rows] @ by_code[rows]
            tokens[block][rows] = drawn = (logits.max(axis=2) + _TEMPERATURE * gumbel[rows]).argmax(axis=2)
            steps[block][rows] = np.take_along_axis(logits, drawn[..., None, None], 3)[..., 0].argmax(axis=2)
    # A latent that keeps its token keeps its very direction.
    unmoved = grid.latents / np.maximum(length, np.float32(1e-6))[..., None]
    directions = np.where((tokens == own)[..., None], unmoved, codes[np.arange(CHANNELS), tokens])
    return tokens.T, directions * np.take_along_axis(lengths, steps[..., None], 2)


def _tau(strength: float, liveliness: Array) -> Array:
    share, caution = (float(np.interp(strength, _STRENGTHS, values)) for values in (_TAU_SHARES, _CAUTIONS))
    return TAU_DB * share * liveliness**caution


def _lengths(own: Array, price: Array) -> Array:
    """Shape (frames, channels, steps). The cheaper a move is, the further they reach."""
    reach = np.minimum(_REACH / np.sqrt(np.trace(price, axis1=2, axis2=3) / 3), _MOST_REACH_DB)[..., None]
    return own[..., None] + _STEPS * np.where(_STEPS < 0, np.minimum(reach, 0.9 * own[..., None]), reach)


def _code_terms(price: Array, latents: Array, codes: Array) -> Array:
    """Shape (frames, channels, 4, vocabulary): two rows to fill, then code @ price @ code and code @ price @ latent."""
    terms = np.empty((len(price), CHANNELS, 4, codes.shape[1]), np.float32)
    columns = codes.transpose(0, 2, 1)
    products = (columns[:, :, None] * columns[:, None]).reshape(CHANNELS, 9, -1)
    terms[:, :, 2] = (price.reshape(-1, CHANNELS, 9).swapaxes(0, 1) @ products).swapaxes(0, 1)
    terms[:, :, 3] = ((price @ latents[..., None])[..., 0].swapaxes(0, 1) @ columns).swapaxes(0, 1)
    return terms
