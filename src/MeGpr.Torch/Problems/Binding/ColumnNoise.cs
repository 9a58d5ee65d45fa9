using MeGpr.Torch.Common;
using MeGpr.Torch.Data;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;
using static System.FormattableString;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Problems;

/// <summary>What is known of a column's noise before any fit: each row's own argument, and which cells it rules out.</summary>
internal sealed class ColumnNoise
{
    private readonly string name;
    private readonly Table table;
    private readonly Tape? argument;
    private readonly double[] inputValues;
    private readonly List<(int Index, Variable Column, InputSignal?[] Signals)> inputs = [];
    private readonly List<int> noiseOnlyInputs = [];
    private readonly Dictionary<double, KnownLevel> levels;
    private double? leftOutAt;

    public ColumnNoise(Model model, string name, BoundTable bound)
    {
        (this.name, table, Family, inputValues) = (name, bound.Table, model.FamilyOf(name), new double[model.Inputs.Count]);
        var stated = model.Noise.FirstOrDefault(noise => noise.Columns.Contains(name))?.Argument;
        var hasSds = (bound.Beside(name, ColumnRoles.SdSuffix)?.Values ?? bound.Columns[name]!.Sds) is not null;
        levels =
            model.KnownValues.Count == 0
                ? []
                : KnownLevel.Of(
                    model,
                    ProblemBuilder.Measurable(model)[name],
                    hasSds || Family.IsDiscrete ? Expr.One : stated ?? Expr.One
                );
        if (stated is null)
        {
            return;
        }

        foreach (var (i, input) in model.Inputs.Index().Where(input => stated.DependsOn(Expr.Input(input.Index))))
        {
            var signals = Array.ConvertAll(bound.ReadInput(input), series =>
                series.Times.Length == 0 ? null : new InputSignal(series.Times, series.Values)
            );
            inputs.Add((i, bound.Columns[input]!, signals));
        }

        if (Family.NeedsKnownArgument || (inputs.Count > 0 && !stated.DependsOn(Op.Parameter) && !stated.DependsOn(Op.State)))
        {
            argument = new([stated]);
        }
        else if (inputs.Count > 0)
        {
            var elsewhere = Expr.InOrder([.. model.Dynamics, .. model.Observables.Select(observable => observable.Value)]);
            noiseOnlyInputs.AddRange(
                Enumerable.Range(0, inputs.Count).Where(k => !elsewhere.Exists(Expr.Input(inputs[k].Index).IsSameVariable))
            );
        }
    }

    public NoiseFamily Family { get; }

    /// <summary>Whether the table alone gives the family's argument.</summary>
    public bool IsKnown => argument is not null;

    public FitWarning? Warning =>
        leftOutAt is { } time
            ? new(
                "known-zero",
                Invariant(
                    $"The zeros of {Quote(name)} at t = {time} were left out. The model is exactly 0 there, and its noise shrinks with the value, so they would only drive the sd to 0."
                )
            )
            : null;

    /// <summary>A row's own cells give it, so that replicates at one time can differ. It is 1 unless <see cref="IsKnown"/>.</summary>
    public double ArgumentAt(int experiment, int row, double time)
    {
        var value = 1.0;
        foreach (var (i, column, signals) in inputs)
        {
            inputValues[i] = Cell(column, row) ?? signals[experiment]?.At(time) ?? double.NaN;
        }

        argument?.Evaluate(time, [], [], inputValues, new(ref value));
        return value;
    }

    /// <summary>Removes the cells that measure nothing: none of no trials, and known zeros whose likelihood has no bound.</summary>
    /// <param name="cells">Those of each experiment.</param>
    /// <param name="times">Those of the table's rows.</param>
    public void LeaveOut(List<(Variable Of, int Row)>[] cells, double[] times)
    {
        foreach (var (time, level) in levels.Where(each => each.Value.Value == 0))
        {
            // One value other than zero there would hold up the sd's floor.
            var isUnbounded =
                IsNoiseless(level)
                || (level.MayLoseSd && cells.SelectMany(own => own).All(cell => times[cell.Row] != time || IsZero(cell)));
            if (isUnbounded && cells.Sum(own => own.RemoveAll(cell => times[cell.Row] == time && IsZero(cell))) > 0)
            {
                leftOutAt = time;
            }
        }

        foreach (var (experiment, own) in cells.Index().Where(_ => Family.NeedsKnownArgument))
        {
            own.RemoveAll(cell => IsZero(cell) && ArgumentAt(experiment, cell.Row, times[cell.Row]) == 0);
        }

        static bool IsZero((Variable Of, int Row) cell) =>
            cell.Of.Values.Numbers[cell.Row] == 0 && cell.Of.Values.CensoringAt(cell.Row) == Censoring.None;
    }

    /// <summary>The cell on the model's scale.</summary>
    /// <exception cref="InputException">The noise cannot produce it.</exception>
    public double ValueOf(Variable variable, int experiment, int row, double time)
    {
        var (cell, censoring, given) = (
            variable.Values.Numbers[row],
            variable.Values.CensoringAt(row),
            ArgumentAt(experiment, row, time)
        );
        return
            (Family.Objection(cell, given) ?? Objection(cell, censoring, given, time) ?? SharedInput(experiment, row, time))
                is var (cause, remedy)
            ? throw table.ErrorAt(row, $"{Quote(variable.Header.Name)} is {variable.Values.Label(row)}, but {cause}.", remedy)
            : cell / Family.TableUnit(given);
    }

    private static double? Cell(Variable column, int row) =>
        column.Rows is null && double.IsFinite(column.Values.Numbers[row]) ? column.Values.Numbers[row] : null;

    private bool IsNoiseless(KnownLevel zero) => Family.IsRelative || zero.HasNoSd;

    private (string, string)? Objection(double cell, Censoring censoring, double given, double time)
    {
        if (
            Family.IsDiscrete
            && censoring is Censoring.Below or Censoring.Above
            && Family.Objection(cell + (censoring == Censoring.Below ? -1 : 1), given) is not null
        )
        {
            return ("no count can be that", "Correct the cell, or leave it empty.");
        }

        if (given <= 0)
        {
            return (Invariant($"its {Family.ArgumentName} there is {given}"), "Give a positive one, or leave the cell empty.");
        }

        if (!levels.TryGetValue(time, out var level))
        {
            return null;
        }

        if (Family.NeedsKnownArgument && level.Value is < 0 or > 1)
        {
            return (
                Invariant($"the model makes it {level.Value} at t = {time}, where {Family.Name} noise needs a probability"),
                "Observe the share of the trials, from 0 to 1. The table keeps its counts."
            );
        }

        var excludesZero = censoring switch
        {
            Censoring.None => cell != 0,
            Censoring.Below => cell <= 0,
            Censoring.AtMost => cell < 0,
            Censoring.Above => cell >= 0,
            _ => cell > 0,
        };
        return excludesZero && level.Value == 0 && (IsNoiseless(level) || Family.IsDiscrete)
            ? (
                Invariant($"the model makes it exactly 0 at t = {time}, where this noise gives only 0"),
                "Leave the cell empty, remove the known value, or "
                    + (
                        Family.IsDiscrete
                            ? "add a background to the observable."
                            : $"give the noise a floor, as in \"noise {name} ~ normal(sqrt(a^2 + (b*{name})^2))\"."
                    )
            )
            : null;
    }

    // An argument with parameters is evaluated along the path, where an input has one value at a time.
    private (string, string)? SharedInput(int experiment, int row, double time)
    {
        foreach (var (_, column, signals) in noiseOnlyInputs.Select(k => inputs[k]))
        {
            if (
                Cell(column, row) is { } own
                && signals[experiment] is { } signal
                && signal.Values[Sorted.LowerBound(signal.Times, time)] != own
            )
            {
                return (
                    $"its noise uses {Quote(column.Header.Name)}, which has another value in an earlier row of the same time",
                    $"Give each value's sd in a column {name}_sd, or make the replicates experiments."
                );
            }
        }

        return null;
    }
}
