"""Embed a picture with SigLIP's image tower: a vision transformer, and a head that pools its patches by attention.

The method is from Zhai, Mustafa, Kolesnikov and Beyer (2023), arXiv:2303.15343. Patches are independent until the
attention mixes them, so a patch that is left out has no effect at all.
"""

from collections.abc import Mapping

import numpy as np

Weights = Mapping[str, np.ndarray]  # by the checkpoint's names, without their prefix "vision_model."

SIDE, PATCH = 224, 16  # pixels, of the picture and of one patch
_LAYERS, _HEADS = 12, 12


def whole_patches(observed: np.ndarray) -> np.ndarray:
    """Find the patches that have no gap. `observed` is (224, 224), and the result (196,), row by row."""
    return np.all(_patches(observed[..., None]), axis=1)


def embed(rgb: np.ndarray, kept: np.ndarray, weights: Weights) -> np.ndarray:
    """Embed the `kept` patches of a picture, which is (224, 224, 3) in 0–1, as a vector of length 1."""
    pixels = 2 * _patches(rgb.astype(np.float32))[kept] - 1
    tokens = _linear(pixels, weights, "embeddings.patch_embedding")
    tokens += weights["embeddings.position_embedding.weight"][kept]
    for number in range(_LAYERS):
        layer = f"encoder.layers.{number}"
        tokens += _self_attention(_layer_norm(tokens, weights, f"{layer}.layer_norm1"), weights, f"{layer}.self_attn")
        tokens += _perceptron(_layer_norm(tokens, weights, f"{layer}.layer_norm2"), weights, f"{layer}.mlp")
    pooled = _pool(_layer_norm(tokens, weights, "post_layernorm"), weights)
    return pooled / np.linalg.norm(pooled)


def _patches(picture: np.ndarray) -> np.ndarray:
    """Cut (rows, columns, channels) into one row for each patch, ordered by channel, row and column."""
    count = SIDE // PATCH
    return picture.reshape(count, PATCH, count, PATCH, -1).transpose(0, 2, 4, 1, 3).reshape(count * count, -1)


def _self_attention(tokens: np.ndarray, weights: Weights, name: str) -> np.ndarray:
    queries, keys, values = (_linear(tokens, weights, f"{name}.{part}_proj") for part in "qkv")
    return _linear(_attend(queries, keys, values), weights, f"{name}.out_proj")


def _pool(tokens: np.ndarray, weights: Weights) -> np.ndarray:
    """Reduce the tokens to one vector: a learned probe attends to all of them."""
    to_query, to_key, to_value = np.split(weights["head.attention.in_proj_weight"], 3)
    query_bias, key_bias, value_bias = np.split(weights["head.attention.in_proj_bias"], 3)
    query = weights["head.probe"][0] @ to_query.T + query_bias
    attended = _attend(query, tokens @ to_key.T + key_bias, tokens @ to_value.T + value_bias)
    pooled = _linear(attended, weights, "head.attention.out_proj")
    pooled += _perceptron(_layer_norm(pooled, weights, "head.layernorm"), weights, "head.mlp")
    return pooled[0]


def _attend(queries: np.ndarray, keys: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Apply scaled dot-product attention, with the columns divided among the heads."""
    queries, keys, values = (each.reshape(len(each), _HEADS, -1).swapaxes(0, 1) for each in (queries, keys, values))
    logits = queries @ keys.swapaxes(1, 2) * keys.shape[-1] ** -0.5
    shares = np.exp(logits - logits.max(axis=-1, keepdims=True))
    shares /= shares.sum(axis=-1, keepdims=True)
    attended = (shares @ values).swapaxes(0, 1)
    return attended.reshape(len(attended), -1)


def _perceptron(tokens: np.ndarray, weights: Weights, name: str) -> np.ndarray:
    """Apply two linear layers, and between them the tanh form of GELU, with which the model was trained."""
    hidden = _linear(tokens, weights, f"{name}.fc1")
    hidden *= 0.5 + 0.5 * np.tanh((2 / np.pi) ** 0.5 * hidden * (1 + 0.044715 * hidden * hidden))
    return _linear(hidden, weights, f"{name}.fc2")


def _linear(tokens: np.ndarray, weights: Weights, name: str) -> np.ndarray:
    matrix = weights[f"{name}.weight"]
    return tokens @ matrix.reshape(len(matrix), -1).T + weights[f"{name}.bias"]


def _layer_norm(tokens: np.ndarray, weights: Weights, name: str) -> np.ndarray:
    centred = tokens - tokens.mean(axis=-1, keepdims=True)
    standard = centred / np.sqrt(centred.var(axis=-1, keepdims=True) + 1e-6)
    return standard * weights[f"{name}.weight"] + weights[f"{name}.bias"]
