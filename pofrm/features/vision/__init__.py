"""The second look: a pretrained image encoder that scores how polluted a photo looks."""
