from .model import StageModel as StageModel  # FORWARD
