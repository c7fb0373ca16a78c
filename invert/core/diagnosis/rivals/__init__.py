"""What the data say of the other explanations that a model declares.

variants   a case with a rival's change in it
trials     a quick fit of such a case, and its evidence against the named model
contest    which rivals are fitted, and how each stands
advice     those that cure a misfit, and those that give another answer
"""
