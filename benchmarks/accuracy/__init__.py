"""The accuracy of ``learn`` beside its peers, at equal budgets."""
