using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Solvers;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Simulation;

/// <summary>
/// A fit under a <see cref="WhatIf"/>. A path keeps its anchors up to the first change, and the solver carries it on from
/// there. A change that holds from the start leaves one anchor, at which the model's known values are worked out again.
/// </summary>
internal sealed class ChangedFit
{
    private readonly FitRecord fit;
    private readonly WhatIf changes;
    private readonly ChangedInputs? inputs;

    public ChangedFit(FitRecord fit, WhatIf changes)
    {
        (this.fit, this.changes) = (fit, changes);
        var (old, constants) = (
            fit.Model,
            FixedValues.NamesIn(fit.Model).Except(fit.Model.Parameters.Select(parameter => parameter.Name)).ToList()
        );
        ScenarioValues.Check(
            changes.Set,
            [
                .. old.ParameterNames.Union(fit.Parameters.Keys),
                .. old.FunctionNames,
                .. constants,
                .. old.Inputs,
                .. old.StateNames,
            ],
            "parameter, constant, input or state"
        );
        Model = Extended(old).Fix(changes.Set.Where(pair => constants.Contains(pair.Key)).ToDictionary());
        inputs = changes.Inputs is null ? null : new(fit, changes.Inputs);
    }

    public Model Model { get; }

    public Trajectory PathOf(Trajectory path)
    {
        var (start, signals) = (path.Anchors[0].Time, path.Protocol.Inputs.ToArray());
        var from = Math.Min(changes.Set.Count > 0 ? start : double.PositiveInfinity, FirstAddition(start));
        from = Math.Min(from, inputs?.Replace(path, signals) ?? from);
        foreach (var (k, name) in Model.Inputs.Index().Where(input => changes.Set.ContainsKey(input.Item)))
        {
            signals[k] = new([start], [changes.Set[name]]);
        }

        var held = Model.Parameters.Select(parameter => Held(parameter, path.Experiment)).ToArray();
        var changed = path with
        {
            Parameters = [.. held.Zip(path.Parameters, (given, estimate) => given ?? estimate)],
            Protocol = new(Model, signals) { Rows = path.Protocol.Rows },
            Fitted = path,
        };
        return changed with
        {
            Anchors = from > start ? [.. path.Anchors.Where(anchor => anchor.Time <= from)] : [Restart(changed, held)],
        };
    }

    private double? Held(Parameter parameter, string experiment)
    {
        // A function that is set to a number is that constant.
        if (parameter.IsWeight)
        {
            return changes.Set.ContainsKey(parameter.Function!) ? 0 : null;
        }

        if (
            !changes.Set.TryGetValue($"{parameter.Name}[{experiment}]", out var value)
            && !changes.Set.TryGetValue(parameter.Name, out value)
        )
        {
            return null;
        }

        FixedValues.RequireAllowed(parameter, parameter.Name, value);
        return value;
    }

    private Model Extended(Model old)
    {
        if (changes.Add.Count == 0)
        {
            return old;
        }

        Model model;
        try
        {
            model = ModelCompiler.Compile(string.Join('\n', changes.Add.Prepend(old.Text)), null, old.Fixed);
        }
        catch (InputException fault)
        {
            throw new InputException($"In what is added to the model: {fault.Cause}", fault.Remedy);
        }

        string[] before = [.. old.StateNames, .. old.ParameterNames, .. old.FunctionNames, .. old.Inputs],
            after = [.. model.StateNames, .. model.ParameterNames, .. model.FunctionNames, .. model.Inputs];
        return
            before.SequenceEqual(after)
            && model.KnownValues.Count == old.KnownValues.Count
            && model.Inputs.Count == old.Inputs.Count
            ? (old.Bases is { } bases ? model.Expanded(bases) : model)
            : throw new InputException(
                after.Except(before).ToList() is [_, ..] added
                    ? $"What is added brings {List(added)}, of which the fit knows nothing."
                    : "What is added gives a value to something that was estimated.",
                "Add jumps or observables in the model's own names, as in \"at 30: gut += 100\", and give values with --set."
            );
    }

    /// <summary>When the added lines first act: at their first jump if they are all jumps at known times, and else at the start.</summary>
    private double FirstAddition(double start)
    {
        var lines = fit.Model.Text.ReplaceLineEndings("\n").Count(letter => letter == '\n') + 1;
        var jumps = Model.Jumps.Where(jump => jump.Line > lines).ToList();
        if (jumps.Find(jump => jump.Time < start) is { } early)
        {
            throw new InputException(
                FormattableString.Invariant($"The jump added at t = {early.Time} comes before the fit starts, at t = {start}."),
                "Add it at the start or later, or change an initial value with --set."
            );
        }

        var statements = changes.Add.Sum(text => text.Split(['\n', ';'], StringSplitOptions.RemoveEmptyEntries).Length);
        return jumps.DistinctBy(jump => jump.Line).Count() < statements
            ? start
            : jumps.Select(jump => jump.Time).DefaultIfEmpty(double.PositiveInfinity).Min();
    }

    /// <summary>The first anchor under the changes. Each of its entries is a function of the old ones, whose slopes carry the covariance.</summary>
    private Anchor Restart(Trajectory path, double?[] held)
    {
        var (first, count) = (path.Anchors[0], Model.States.Count);
        var (states, slopes) = (first.States.ToArray(), Matrix<double>.Build.DenseIdentity(count + held.Length));
        foreach (var known in Model.KnownValues.Where(known => known.TimeAfter(first.Time) == first.Time))
        {
            var tape = new JacobianTape([known.Value]);
            var partials = new double[tape.WithPartials.Outputs.Length];
            tape.WithPartials.Evaluate(first.Time, [], path.Parameters, path.Protocol.InputsAt(first.Time), partials);
            (states[known.State], slopes[known.State, known.State]) = (partials[0], 0);
            foreach (var (_, parameter, slot) in tape.ByParameter)
            {
                slopes[known.State, count + parameter] = partials[slot];
            }
        }

        if (Model.KnownValues.Any(known => known.Settles))
        {
            (states, slopes) = Settled(path, states, slopes);
        }

        foreach (var (d, name) in Model.StateNames.Index().Where(state => changes.Set.ContainsKey(state.Item)))
        {
            states[d] = changes.Set[name];
            slopes.ClearRow(d);
        }

        foreach (var p in Enumerable.Range(0, held.Length).Where(p => held[p] is not null))
        {
            slopes.ClearColumn(count + p);
        }

        var rows = slopes.ToRowArrays();
        return new(first.Time, states, [.. rows.SelectMany(a => rows.Select(b => first.CovarianceOf(a, b)))]);
    }

    private static (double[], Matrix<double>) Settled(Trajectory path, double[] states, Matrix<double> slopes)
    {
        var span = path.Fitted!.Anchors[^1].Time - path.Anchors[0].Time;
        var rest = RestRows.Settle(path.Protocol, path.Parameters, states, path.Settings(default), span);
        var settling = Matrix<double>.Build.DenseIdentity(slopes.RowCount);
        for (var d = 0; d < states.Length; d++)
        {
            settling.SetRow(d, rest.SensitivitiesAt(0, d).ToArray());
        }

        return rest.Failure is null
            ? (rest.StatesAt(0).ToArray(), settling * slopes)
            : throw new InputException($"With these changes {rest.FailureText}.", rest.Remedy);
    }
}
