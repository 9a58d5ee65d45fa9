namespace MeGpr.Torch.Methods.Collocation;

/// <summary>
/// Keeps hidden states from buying slack by shrinking. Under fixed weights a hidden state can fall toward zero while
/// a parameter rises to make up for it, and its equation then costs nothing to break. So shrinking is charged K u²,
/// with u the logarithm of its spread over that at the stage's start, and K a few times the slack that it could save.
/// </summary>
internal sealed class ScaleGuard(Candidate candidate)
{
    private readonly StateMoments[] first = StateMoments.All(candidate.Point, candidate.StateSizes);
    private readonly double[] stiffness = new double[candidate.StateSizes.Length];

    /// <summary>Sets K from the slack at a point. Slack beyond what the data term could hold is on its way out anyway.</summary>
    public void Adapt(Iterate point, Misfit misfit)
    {
        for (var d = 0; d < stiffness.Length; d++)
        {
            if (point.Problem.Source.IsHiddenDriver[d])
            {
                var slack = (misfit.Constraints[d] + misfit.Roughnesses[d]) * Math.Exp(-2 * Shrinkage(point, d, out _));
                stiffness[d] = Math.Min(3 * slack, 0.2 * point.Intervals);
            }
        }
    }

    public double Value(Iterate point)
    {
        var sum = 0.0;
        for (var d = 0; d < stiffness.Length; d++)
        {
            sum += stiffness[d] > 0 ? stiffness[d] * Math.Pow(Shrinkage(point, d, out _), 2) : 0;
        }

        return sum;
    }

    /// <summary>Damping, with the charge's gradient and a diagonal stand-in for its curvature, which is dense.</summary>
    public KnotPenalty Linearised(Iterate point, double[] damping)
    {
        var penalty = KnotPenalty.Damping([.. damping]);
        for (var d = 0; d < stiffness.Length; d++)
        {
            if (stiffness[d] > 0)
            {
                var u = Shrinkage(point, d, out var extent);
                var curvature = stiffness[d] / ((point.Intervals + point.Meshes.Length) * extent.Spread * extent.Spread);
                penalty.Weights[d] = Math.Max(damping[d], Math.Sqrt(u < 0 ? curvature : 0.1 * curvature));
                penalty.Centres[d] = (1 - StateMoments.MeanShare) * extent.Mean;
                penalty.Pushes[d] = u * curvature / penalty.Weights[d];
            }
        }

        return penalty;
    }

    private double Shrinkage(Iterate point, int state, out StateMoments extent)
    {
        extent = StateMoments.Of(point, state, candidate.StateSizes[state]);
        return Math.Min(Math.Log(extent.Spread / first[state].Spread), 0);
    }
}
