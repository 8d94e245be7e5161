"""FORWARD"""

from durafront.results.sentences.policy import inspecting_in_words as inspecting_in_words  # FORWARD
