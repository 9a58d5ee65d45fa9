using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Sampling;

/// <summary>
/// Known values after the start leave the posterior on a surface, which no step would stay on. So for each of them one
/// unknown is pinned: it is not sampled but solved for. Where it can, that is the initial value of the same state.
/// </summary>
internal sealed class Pinning
{
    private const double Reluctance = 1e-3; // To pin another initial value; its square is that to pin a parameter.
    private const double Redundant = 1e-12; // A condition with no more than this left of it repeats the others.

    private readonly LogPosterior posterior;
    private readonly List<int> conditions = [];
    private readonly double[] origin;

    public Pinning(LogPosterior posterior, PosteriorPoint at, double[] sizes)
    {
        (this.posterior, origin) = (posterior, at.Unknowns);
        if (posterior.Conditions.Length > 0)
        {
            Choose(Linearise(at).Slopes.MapIndexed((_, i, slope) => slope * sizes[i] * Preference(i)).NormalizeRows(1));
        }

        Free = [.. Enumerable.Range(0, origin.Length).Except(Pinned)];
        Tangents = Pinned.Count > 0 && Free.Length > 0 ? Solve(at).Slopes : null;
    }

    public List<int> Pinned { get; } = [];

    public int[] Free { get; }

    /// <summary>Of the pinned unknowns in the free ones, at the optimum.</summary>
    private Matrix<double>? Tangents { get; }

    /// <summary>Fills in a first guess of the pinned unknowns, from the free ones.</summary>
    public void Guess(double[] unknowns)
    {
        for (var k = 0; k < Pinned.Count; k++)
        {
            unknowns[Pinned[k]] = origin[Pinned[k]] + Free.Select((i, j) => Tangents![k, j] * (unknowns[i] - origin[i])).Sum();
        }
    }

    /// <summary>Newton's change of the pinned unknowns, their slopes in the free ones, and the squared gaps in the solver's error.</summary>
    public (Vector<double> Change, Matrix<double> Slopes, double Squares) Solve(PosteriorPoint point)
    {
        var (gaps, slopes) = Linearise(point);
        var factors = Part(Pinned).LU();
        return (
            -factors.Solve(Vector<double>.Build.Dense(Pinned.Count, k => gaps[conditions[k]])),
            -factors.Solve(Part(Free)),
            gaps * gaps
        );

        Matrix<double> Part(IReadOnlyList<int> unknowns) =>
            Matrix<double>.Build.Dense(conditions.Count, unknowns.Count, (k, j) => slopes[conditions[k], unknowns[j]]);
    }

    // The conditions are the last rows of each experiment.
    private (Vector<double> Gaps, Matrix<double> Slopes) Linearise(PosteriorPoint point)
    {
        var (layout, each) = (posterior.Layout, posterior.Conditions.Length);
        var (gaps, slopes) = (
            Vector<double>.Build.Dense(each * layout.Experiments),
            Matrix<double>.Build.Dense(each * layout.Experiments, layout.Count)
        );
        for (var (k, width) = (0, layout.ColumnOf.Length + 1); k < gaps.Count; k++)
        {
            var row = point.Experiments[k / each].Rows.AsSpan(^((each - k % each) * width))[..width];
            gaps[k] = row[^1];
            for (var column = 0; column < width - 1; column++)
            {
                slopes[k, layout.IndexOf(layout.ParameterInColumn[column], k / each)] = row[column];
            }
        }

        return (gaps, slopes);
    }

    private double Preference(int unknown) =>
        posterior.Layout.ParameterAt(unknown) - posterior.Parameters is >= 0 and var free
            ? (Array.Exists(posterior.Conditions, each => each.Known.State == posterior.FreeStates[free]) ? 1 : Reluctance)
            : Reluctance * Reluctance;

    /// <summary>Gaussian elimination with complete pivoting.</summary>
    private void Choose(Matrix<double> rest)
    {
        while (
            rest.EnumerateIndexed().MaxBy(entry => Math.Abs(entry.Item3)) is var (row, unknown, pivot)
            && Math.Abs(pivot) > Redundant
        )
        {
            conditions.Add(row);
            Pinned.Add(unknown);
            rest -= rest.Column(unknown).OuterProduct(rest.Row(row) / pivot);
            rest.ClearRow(row);
            rest.ClearColumn(unknown);
        }
    }
}
