"""Sentence embeddings from a pretrained network, which needs the extra "minilm"."""

import hashlib
import os
import sys

import numpy as np

REPOSITORY = "Xenova/all-MiniLM-L6-v2"
WEIGHTS = "onnx/model_quantized.onnx"  # 8 bits: 23 MB, and twice as fast as the full weights


def embed(texts, folder):
    """A unit vector of 384 numbers for each text. They are kept in ``folder`` for the next run."""
    key = hashlib.sha256("\0".join([REPOSITORY, WEIGHTS, *texts]).encode()).hexdigest()[:16]
    path = folder / f"minilm_{key}.npy"
    if not path.is_file():
        encode = load_network()
        print(f"Embedding {len(texts):,} texts into {path}", file=sys.stderr)
        vectors = np.array([encode(text) for text in texts])
        folder.mkdir(parents=True, exist_ok=True)
        np.save(partial := path.with_suffix(".partial.npy"), vectors)
        partial.replace(path)
    return np.load(path)


def load_network():
    """A function from a text to the mean of its tokens' vectors. The first call downloads it."""
    try:
        import onnxruntime
        from huggingface_hub import hf_hub_download
        from tokenizers import Tokenizer
    except ImportError as error:
        raise SystemExit(f'{error}. The network needs: pip install ".[minilm]"') from error

    tokenizer = Tokenizer.from_file(hf_hub_download(REPOSITORY, "tokenizer.json")).compile()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = int(os.environ.get("OMP_NUM_THREADS") or 0)  # 0 is every core
    network = onnxruntime.InferenceSession(
        hf_hub_download(REPOSITORY, WEIGHTS), options, providers=["CPUExecutionProvider"]
    )

    # One text at a time: 8-bit activations are scaled over a batch, so others would affect it.
    def encode(text):
        ids = np.array([tokenizer.encode(text, padding=None).ids], dtype=np.int64)
        inputs = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": 0 * ids}
        vector = network.run(None, inputs)[0][0].mean(axis=0)
        return vector / np.linalg.norm(vector)

    return encode
