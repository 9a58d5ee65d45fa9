namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>
/// Keeps hidden states from buying slack by shrinking. Under fixed weights a hidden state can fall toward zero while
/// a parameter rises to make up for it, and its equation then costs nothing to break. So its terms are weighted by
/// φ(u) = a + (1 − a) exp(−2u/(1 − a)), with u the logarithm of its spread over that at the stage's start:
/// rescaling the state then gains nothing at first, and loses a little further out.
/// </summary>
internal sealed class ScaleGuard(Candidate candidate)
{
    private const double Plateau = 0.1;

    private readonly Extent[] first = Extent.All(candidate.Point, candidate.StateSizes);

    /// <summary>The square root of φ for each state.</summary>
    public double[] Emphasis(Iterate point)
    {
        var emphasis = new double[first.Length];
        for (var d = 0; d < emphasis.Length; d++)
        {
            emphasis[d] = point.Problem.IsHiddenDriver[d] ? Math.Sqrt(Plateau + (1 - Plateau) * Decay(d, Extent.Of(point, d, candidate.StateSizes[d]))) : 1;
        }

        return emphasis;
    }

    /// <summary>Damping, with the gradient of φ, which the rows of the linearised objective leave out.</summary>
    public KnotPenalty Penalty(Iterate point, Misfit misfit, double[] damping)
    {
        var penalty = new KnotPenalty([.. damping], new double[first.Length], new double[first.Length]);
        var knots = point.Intervals + point.Meshes.Length;
        for (var d = 0; d < first.Length; d++)
        {
            if (point.Problem.IsHiddenDriver[d])
            {
                var extent = Extent.Of(point, d, candidate.StateSizes[d]);
                var (decay, term) = (Decay(d, extent), misfit.Constraints[d] + misfit.Roughnesses[d]);
                penalty.Weights[d] = Math.Max(damping[d], Math.Sqrt(Plateau * term / knots) / extent.Size);
                penalty.Centres[d] = (1 - Extent.MeanShare) * extent.Mean;
                penalty.Pushes[d] = -term * decay / (Plateau + (1 - Plateau) * decay) / (knots * extent.Spread * extent.Spread * penalty.Weights[d]);
            }
        }

        return penalty;
    }

    private double Decay(int state, Extent now) => Math.Pow(now.Spread / first[state].Spread, -2 / (1 - Plateau));
}
