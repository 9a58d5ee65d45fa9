using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Solvers;

/// <summary>
/// Lets parameters that move no state in common share one column of sensitivities, as Curtis, Powell and Reid do for a
/// sparse Jacobian. The readouts of a pathway then cost as much as one. Immutable.
/// </summary>
internal sealed class Packing
{
    private const int FewestCauses = 16; // With fewer, the columns are a small part of a step.
    private const double LargestShare = 0.75; // Of the columns. A smaller saving does not pay for the unpacking.

    private readonly VectorLayout full;
    private readonly (int From, int To)[] moves;

    private Packing(VectorLayout full, VectorLayout packed, (int, int)[] moves) =>
        (this.full, Layout, this.moves) = (full, packed, moves);

    public VectorLayout Layout { get; }

    /// <summary>Null if it would save little, or if a moving stop or a shared steady state could mix the columns.</summary>
    /// <param name="model">The equations.</param>
    /// <param name="full">Whose causes are all parameters.</param>
    /// <param name="influence">Of the same model.</param>
    public static Packing? Of(CompiledModel model, VectorLayout full, Lazy<Influence> influence)
    {
        if (
            full.Causes.Length < FewestCauses
            || model.Switches.Count + model.Delays.Count > 0
            || model.Model.KnownValues.Any(known => known.Settles)
        )
        {
            return null;
        }

        var movers = Enumerable.Range(0, full.States).Select(d => influence.Value.On(Expr.State(d))).ToList();
        var moved = Array.ConvertAll(full.Causes, cause =>
            Enumerable.Range(0, full.States).Where(d => movers[d].Contains(cause - full.States)).ToArray()
        );
        var (taken, columns) = (new List<HashSet<int>>(), new int[moved.Length]);
        foreach (var (k, states) in moved.Index())
        {
            columns[k] = taken.FindIndex(column => !column.Overlaps(states)) is >= 0 and var free ? free : taken.Count;
            taken.AddRange(
                columns[k] == taken.Count
                    ?
                    [
                        [],
                    ]
                    : []
            );
            taken[columns[k]].UnionWith(states);
        }

        var packed = full.Sharing(columns);
        return packed.Stride > LargestShare * full.Stride
            ? null
            : new(
                full,
                packed,
                [.. moved.SelectMany((states, k) => states.Select(d => (packed.RowOf(d) + columns[k], full.RowOf(d) + k)))]
            );
    }

    /// <summary>Gives each cause its own column again.</summary>
    public void Unpack(OdeSolution packed, int times, OdeSolution into)
    {
        into.Clear();
        into.Steps = packed.Steps;
        into.RecordPeaks(packed.Peaks);
        _ = packed.Failure is { } failure && into.Fail(failure, packed.FailureTime, packed.FailureLine);
        for (var time = 0; time < times; time++)
        {
            Span<double> source = packed.Row(time),
                target = into.Row(time);
            target.Clear();
            source[..full.States].CopyTo(target);
            foreach (var (from, to) in moves)
            {
                target[to] = source[from];
            }
        }
    }
}
