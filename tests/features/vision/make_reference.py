"""Write the second look's text vectors, and the values against which its encoder is tested, with `transformers`.

POFRM needs none of these packages. In an environment of its own:

    pip install torch transformers sentencepiece protobuf scikit-image
    python -m tests.features.vision.make_reference
"""

import json
from pathlib import Path

import torch
import transformers

from pofrm.features.vision.weights import REPOSITORY, REVISION
from pofrm.files import ASSETS
from tests.features.vision.pictures import gaps, pictures

SUBJECTS = {
    "polluted": ("heavy smog and air pollution", "thick haze", "wildfire smoke in the air"),
    "clean": ("a clear day with clean air", "a rainy overcast day", "a cloudy day with good visibility"),
}


def without_masked_patches(tower, pixels):
    """Run the library's own layers on the patches that have no gap."""
    touched = torch.nn.functional.max_pool2d(torch.tensor(gaps())[None].float(), 16).flatten() > 0
    tokens = tower.encoder(inputs_embeds=tower.embeddings(pixels)[:, ~touched]).last_hidden_state
    return torch.nn.functional.normalize(tower.head(tower.post_layernorm(tokens)))


def rounded(vector):
    return [round(value, 7) for value in vector.tolist()]


def main():
    model = transformers.SiglipModel.from_pretrained(REPOSITORY, revision=REVISION).eval()
    processor = transformers.SiglipProcessor.from_pretrained(REPOSITORY, revision=REVISION)
    sentences = [f"a photo of {subject}" for subjects in SUBJECTS.values() for subject in subjects]
    # The model was trained on sentences that were padded to their full length.
    inputs = processor(text=sentences, images=list(pictures().values()), padding="max_length", return_tensors="pt")
    found = model(**inputs)
    texts = dict(zip(sentences, map(rounded, found.text_embeds), strict=True))
    source = f"{REPOSITORY} (Apache-2.0) at {REVISION}, by transformers {transformers.__version__}"
    vectors = {
        kind: {f"a photo of {subject}": texts[f"a photo of {subject}"] for subject in subjects}
        for kind, subjects in SUBJECTS.items()
    }
    (ASSETS / "models" / "second-look.json").write_text(json.dumps({"source": source} | vectors) + "\n")

    masked = without_masked_patches(model.vision_model, inputs["pixel_values"])
    reference = {}
    for name, whole, part in zip(pictures(), found.image_embeds, masked, strict=True):
        for case, embedding in ((name, whole), (f"{name}, masked", part)):
            cosines = found.text_embeds @ embedding
            score = 100 * float(cosines[:3].mean() - cosines[3:].mean())
            reference[case] = {"score": round(score, 5), "embedding": rounded(embedding)}
    Path(__file__).with_name("reference.json").write_text(json.dumps({"source": source} | reference) + "\n")


if __name__ == "__main__":
    with torch.no_grad():
        main()
