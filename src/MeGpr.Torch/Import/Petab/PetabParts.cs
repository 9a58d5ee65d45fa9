namespace MeGpr.Torch.Import;

/// <summary>What a condition gives a quantity.</summary>
internal sealed record Setting(MathNode Value, Place Place);

/// <summary>From this time on; −∞ for the condition under which the model settles first.</summary>
internal sealed record Period(double Time, IReadOnlyDictionary<string, Setting> Settings)
{
    public static Period Unchanged { get; } = new(0, new Dictionary<string, Setting>());
}

/// <param name="Id">For results.</param>
/// <param name="Before">The pre-equilibration, if there is one.</param>
/// <param name="Main">The first period with a time.</param>
/// <param name="Later">In order.</param>
internal sealed record PetabExperiment(string Id, Period? Before, Period Main, IReadOnlyList<Period> Later)
{
    public IEnumerable<Period> Periods => new[] { Before, Main }.OfType<Period>().Concat(Later);
}

/// <summary>An observable with one set of overrides put in.</summary>
/// <param name="Id">The observable's.</param>
/// <param name="Formula">What is measured.</param>
/// <param name="Family">The noise, as the language spells it.</param>
/// <param name="Scale">The family's argument.</param>
/// <param name="Place">The observable's row.</param>
internal sealed record Observation(string Id, MathNode Formula, string Family, MathNode Scale, Place Place);

/// <summary>A row of the measurement table. Its time is ∞ at steady state.</summary>
internal sealed record PetabMeasurement(
    Observation Observation,
    PetabExperiment Experiment,
    double Time,
    double Value,
    TsvRow Row
);

/// <summary>A problem of either version. Its formulas use the ids of <paramref name="Quantities"/>.</summary>
/// <param name="Version">Of PEtab.</param>
/// <param name="Sbml">The model as its file has it.</param>
/// <param name="Quantities">The model's, with the parameter table applied.</param>
/// <param name="Parameters">The parameter table.</param>
/// <param name="Measurements">The measurement table.</param>
/// <param name="Warnings">Of the tables.</param>
internal sealed record PetabContent(
    int Version,
    SbmlContent Sbml,
    OrderedDictionary<string, Quantity> Quantities,
    IReadOnlyList<PetabParameter> Parameters,
    IReadOnlyList<PetabMeasurement> Measurements,
    IReadOnlyList<FitWarning> Warnings
);
