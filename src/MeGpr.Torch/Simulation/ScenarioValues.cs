using MeGpr.Torch.Data;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Simulation;

/// <summary>Matches the names in a simulation's options with the model's, and refuses what is missing or unknown.</summary>
internal sealed class ScenarioValues(Model model, SimulationOptions options)
{
    /// <summary>Refuses names outside <paramref name="known"/> and values that are not finite.</summary>
    public static void Check(IReadOnlyDictionary<string, double> given, IReadOnlyList<string> known, string kind)
    {
        CheckNames(given.Keys, known, kind);
        foreach (var (name, _) in given.Where(pair => !double.IsFinite(pair.Value)))
        {
            throw new InputException($"The value given for {Quote(name)} is not a finite number.", "Give a finite number.");
        }
    }

    /// <summary>Outside a fit, an unknown function can only be a constant.</summary>
    public static void RequireConstants(Model model, IReadOnlyDictionary<string, double> given)
    {
        if (model.Functions.FirstOrDefault(function => !given.ContainsKey(function.Name)) is { } open)
        {
            throw new InputException(
                $"{Quote(open.Name)} is an unknown function, and only a fit gives it a shape.",
                $"Put a formula in place of this line, make it a constant with --set {open.Name}=1, or fit the model and use predict.",
                model.File,
                open.Line
            );
        }
    }

    public double[] Parameters()
    {
        Check(options.Parameters, [.. model.ParameterNames, .. model.FunctionNames, .. model.Inputs], "parameter");
        RequireConstants(model, options.Parameters);
        var missing = model
            .ParameterNames.Concat(options.Inputs is null ? model.Inputs : [])
            .Except(options.Parameters.Keys)
            .ToList();
        return missing.Count == 0
            ? [.. model.Parameters.Select(parameter => options.Parameters[parameter.Name])]
            : throw new InputException(
                $"No value was given for {List(missing)}.",
                $"Set every parameter and input, as in --set {string.Join(",", missing.Select(name => name + "=1"))}."
            );
    }

    public InputSignal[] Inputs() =>
        [
            .. model.Inputs.Select(name =>
                options.Parameters.TryGetValue(name, out var constant) ? new InputSignal([0], [constant])
                : ProblemBuilder.InputOf(model, options.Inputs!, name) is [var signal] ? signal
                : throw options
                    .Inputs!.Parts[0]
                    .Table.Error(
                        $"The table does not hold {Quote(name)} for exactly one experiment.",
                        "Keep the rows of the experiment to simulate."
                    )
            ),
        ];

    public SimulatedColumn[] Columns()
    {
        var quantities = ProblemBuilder.Measurable(model);
        CheckNames(options.Observe, [.. quantities.Keys], "state or observable");
        IReadOnlyList<string> names = options.Observe.Count > 0 ? [.. options.Observe.Distinct()] : [.. quantities.Keys];
        Array.ForEach([options.NoiseByColumn, options.LowerLimits, options.UpperLimits], given =>
            Check(given, names, "reported column")
        );
        return [.. names.Select(name => Column(name, quantities[name]))];
    }

    private SimulatedColumn Column(string name, Expr value)
    {
        var (family, stated) = (
            model.FamilyOf(name),
            model.Noise.FirstOrDefault(noise => noise.Columns.Contains(name))?.Argument
        );
        var isOwn = family.ArgumentName is null || family.NeedsKnownArgument;
        var isStated = isOwn || (stated is not null && !(stated.IsConstant && family is LeastSquaresFamily));
        var sd = options.NoiseByColumn.ContainsKey(name) || !isStated ? Sd(name) : double.NaN;
        var limits = (
            Lower: options.LowerLimits.GetValueOrDefault(name, double.NegativeInfinity),
            Upper: options.UpperLimits.GetValueOrDefault(name, double.PositiveInfinity)
        );
        return isOwn && sd > 0
                ? throw new InputException(
                    $"{Quote(name)} has {family.Name} noise, which takes no sd.",
                    "Leave it out, or give 0 for exact values."
                )
            : limits.Lower >= limits.Upper
                ? throw new InputException(
                    $"The limits of {Quote(name)} leave no room between them.",
                    "Give a lower limit under the upper one."
                )
            : new(name, value, sd, family, isOwn || double.IsNaN(sd) ? stated ?? Expr.One : sd, limits);
    }

    private static void CheckNames(IEnumerable<string> given, IReadOnlyList<string> known, string kind)
    {
        foreach (var name in given.Except(known))
        {
            throw new InputException(
                $"{Quote(name)} is not a {kind} of this model.",
                known.Count == 0 ? "It has none." : $"{Suggest(name, known)}It has {List(known)}."
            );
        }
    }

    private double Sd(string name) =>
        options.NoiseByColumn.GetValueOrDefault(name, options.Noise) is >= 0 and < double.PositiveInfinity and var sd
            ? sd
            : throw new InputException(
                $"The noise sd of {Quote(name)} is negative or not finite.",
                "Give an sd of zero or more."
            );
}
