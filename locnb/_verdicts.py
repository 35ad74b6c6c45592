VERDICTS = ("reproduced", "replicated", "differs", "untestable")
