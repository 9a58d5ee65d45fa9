using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Problems;

/// <summary>How closely to follow the paths.</summary>
/// <param name="Tolerance">The solver's relative error in a step.</param>
/// <param name="Sizes">By experiment, the size of each state.</param>
/// <param name="StepBudget">For each experiment, beyond what its rows and breaks need.</param>
/// <param name="Horizon">The share of each record, from its start, that counts.</param>
internal sealed record Accuracy(double Tolerance, double[][] Sizes, int StepBudget, double Horizon = 1)
{
    /// <summary>Whether the rows are weighed for standard errors and not for steps. Under least squares the two are alike.</summary>
    public bool ForErrors { get; init; }

    /// <summary>Whether squares give way to Cauchy's loss, so that rows far off have little say, and far more events than rows are a failure.</summary>
    public bool IsRobust { get; init; }
}

/// <summary>One experiment at given unknowns.</summary>
/// <param name="Fitted">By output and row: see <see cref="Problem.Outputs"/>.</param>
/// <param name="Rows">Each is a gradient in the layout's columns, then a residual; before any estimated sd. A long series has an equivalent triangle instead. Empty without derivatives.</param>
/// <param name="Slots">The noise slot of each row.</param>
/// <param name="Peaks">The largest magnitude of each state.</param>
/// <param name="Steps">The solver's.</param>
internal sealed record ExperimentPoint(double[][] Fitted, double[] Rows, int[] Slots, double[] Peaks, int Steps);

/// <summary>The log posterior at given unknowns. Where the solver fails, the deviance is infinite.</summary>
internal sealed class PosteriorPoint(LogPosterior posterior, double[] unknowns, Accuracy accuracy)
{
    public const int RowsPerFold = 32;
    private const int MostKept = 100_000; // Numbers in the rows. A search keeps over a hundred points.

    public double[] Unknowns => unknowns;

    public Accuracy Accuracy => accuracy;

    public ExperimentPoint[] Experiments { get; } = new ExperimentPoint[posterior.Layout.Experiments];

    /// <summary>Null where experiments cannot share a steady state.</summary>
    public SettledStates? Settled { get; } =
        posterior.Problem.Model.Settlings.Count > 0 && posterior.Layout.Local.Length == 0 ? [] : null;

    /// <summary>The sum of squared residuals of each noise slot.</summary>
    public double[] Squares { get; } = new double[posterior.Problem.Noise.Slots];

    /// <summary>The same of the measurements themselves, which shows how precise they are.</summary>
    public double[] Signals { get; } = new double[posterior.Problem.Noise.Slots];

    /// <summary>The terms that no estimated sd divides: priors, known values after the start, and the normalisers of other noise.</summary>
    public double Penalty { get; set; }

    /// <summary>−2 log posterior at the best noise, but for a constant.</summary>
    public double Deviance { get; set; } = double.PositiveInfinity;

    /// <summary>Whether <see cref="Shed"/> has dropped the rows.</summary>
    public bool IsShed { get; private set; }

    public bool IsFinite => double.IsFinite(Deviance);

    public double[][][] Fitted => Array.ConvertAll(Experiments, experiment => experiment.Fitted);

    public int MostSteps => Experiments.Max(experiment => experiment.Steps);

    /// <summary>−2 log posterior if the noise had these sds, but for terms in them alone.</summary>
    public double Cost(double[] sds)
    {
        var sum = IsFinite ? Penalty : double.PositiveInfinity;
        for (var slot = 0; slot < sds.Length; slot++)
        {
            sum += Squares[slot] / (sds[slot] * sds[slot]);
        }

        return sum;
    }

    /// <summary>Drops rows that are large, before the point is stored. <see cref="Linearise"/> works them out again.</summary>
    public void Shed()
    {
        IsShed |= Experiments.Sum(each => (long)(each?.Rows.Length ?? 0)) > MostKept;
        for (var e = 0; IsShed && e < Experiments.Length && Experiments[e] is { } own; e++)
        {
            Experiments[e] = own with { Rows = [] };
        }
    }

    /// <summary>The gradient and Gauss–Newton curvature of the cost, priors aside, as a triangle for each experiment, or one for all if they share every unknown.</summary>
    public Elimination Linearise(double[] sds)
    {
        if (IsShed)
        {
            return new PosteriorEvaluator(posterior, default).At(unknowns, accuracy).Linearise(sds);
        }

        var (width, isPooled) = (posterior.Layout.ColumnOf.Length + 1, posterior.Layout.Local.Length == 0);
        var (factor, triangles) = (IncrementalQr.Scratch(width, RowsPerFold), new List<double[]>());
        factor.Clear();
        foreach (var (e, (_, rows, slots, _, _)) in Experiments.Index())
        {
            for (var row = 0; row < slots.Length; row++)
            {
                var added = factor.Reserve(1);
                var weight = 1 / sds[slots[row]];
                for (var column = 0; column < width; column++)
                {
                    added[column] = weight * rows[row * width + column];
                }
            }

            if (!isPooled || e == Experiments.Length - 1)
            {
                factor.Fold();
                triangles.Add(factor.Corner(0));
                factor.Clear();
            }
        }

        return new([.. triangles], 0);
    }
}
