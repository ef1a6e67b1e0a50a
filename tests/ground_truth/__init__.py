"""Holds fermata's verdicts against the ground runs that real Maude finds.

See "Verdicts against ground runs" in docs/internals/testing.md. The modules, each using only earlier ones:

    terms, model          Terms; modules and questions as data, and their text for fermata.
    features, signature   What a module may use; its sorts and constructors.
    phrases               Random patterns, expressions and guards.
    equations, rules      Random statements.
    twin                  The truth, from Maude.
    questions             Starts, and targets near the states that they reach.
    engine, smtlib        fermata's answers.
    judge, trial          Comparing the two.
    shrink, report        Making a fault small, and telling the result.
"""
