namespace MeGpr.Torch.Import;

/// <summary>An experiment of the converted table. Measurements at steady state have one of their own, which settles before it starts.</summary>
internal sealed record Run(PetabExperiment Experiment, bool IsSteady);

/// <summary>A column of the converted table, with one number for each run.</summary>
/// <param name="Id">Of its quantity.</param>
/// <param name="Values">From the start on.</param>
/// <param name="Before">While the run settles beforehand.</param>
internal sealed record InputColumn(string Id, double[] Values, double[] Before);

/// <summary>Turns what differs from run to run into columns of the table, and formulas that read them.</summary>
internal sealed class Runs(IReadOnlyList<Run> all, OrderedDictionary<string, Quantity> quantities)
{
    /// <summary>Stands for inf, which a table cannot hold: a time that never comes, or a constant that never saturates.</summary>
    private const double Endless = 1e100;

    private readonly Dictionary<string, MathNode> flags = [];

    public IReadOnlyList<Run> All => all;

    public List<InputColumn> Columns { get; } = [];

    public MathNode Select(string id, Place place, Func<Run, MathNode> value) => Select(id, place, value, value);

    /// <summary>
    /// Numbers share one column. Each other formula is multiplied by a column of 0 and 1, from which the solver also sees
    /// that its parameters play no part in the other runs.
    /// </summary>
    /// <param name="id">For the column of numbers. If that column says everything, it takes the place of a quantity of this id.</param>
    /// <param name="place">For messages.</param>
    /// <param name="value">From the start on.</param>
    /// <param name="before">While the run settles beforehand.</param>
    public MathNode Select(string id, Place place, Func<Run, MathNode> value, Func<Run, MathNode> before)
    {
        List<MathNode> cases = [.. all.Select(value), .. all.Select(before)];
        var distinct = cases.DistinctBy(each => each.Key).ToList();
        if (distinct is [var only])
        {
            return only;
        }

        var (formulas, terms) = (distinct.FindAll(each => each.Value is null), new List<MathNode>());
        if (distinct.Exists(each => each.Value is not (null or 0)))
        {
            terms.Add(Column(formulas.Count == 0 ? id : $"{id}.given", place, [.. cases.Select(each => each.Value ?? 0)]));
        }

        foreach (var (index, formula) in formulas.Index())
        {
            double[] pattern = [.. cases.Select(each => each.Key == formula.Key ? 1.0 : 0)];
            if (!flags.TryGetValue(string.Concat(pattern), out var flag))
            {
                var own = pattern.AsSpan(0, all.Count).Count(1) == 1 ? all[Array.IndexOf(pattern, 1)].Experiment.Id : "";
                var name =
                    SbmlReader.IsId(own) ? $"in.{own}"
                    : formula.Id is { } symbol ? $"uses.{symbol}"
                    : $"{id}.case{index + 1}";
                flags[string.Concat(pattern)] = flag = Column(
                    quantities.ContainsKey(name) ? $"{name}.{Columns.Count}" : name,
                    place,
                    pattern
                );
            }

            // A formula may be undefined where it does not apply, and zero times that is not zero.
            terms.Add(formula.Id is null ? MathNode.If(MathNode.Call("==", flag, 1), formula, 0) : flag * formula);
        }

        return MathNode.Call("+", [.. terms]);
    }

    private MathNode Column(string id, Place place, double[] values)
    {
        values = Array.ConvertAll(values, value => double.IsInfinity(value) ? Math.CopySign(Endless, value) : value);
        quantities[id] = Array.Exists(values, double.IsNaN)
            ? throw place.Error("A condition gives a value that is undefined.", "Look for a division of zero by zero.")
            : new(id, QuantityKind.Input, place);
        Columns.Add(new(id, values[..all.Count], values[all.Count..]));
        return MathNode.Symbol(id);
    }
}
