using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Checks;

/// <summary>Whether another optimum could fit much better.</summary>
internal enum Adequacy
{
    /// <summary>Nothing is left but noise, so none could.</summary>
    Good,

    /// <summary>The data are too few to tell, or the residuals show a faint pattern.</summary>
    Unclear,

    /// <summary>The fit misses something plain in the data.</summary>
    Poor,
}

/// <summary>Compares a fit's residuals with pure noise.</summary>
internal static class AdequacyCheck
{
    private const int FewestSpareRows = 25;

    /// <param name="problem">The problem.</param>
    /// <param name="fitted">The model's value for each measurement.</param>
    /// <param name="smoothedSds">The noise that a smoother finds in each channel.</param>
    public static Adequacy Of(Problem problem, double[][][] fitted, double[] smoothedSds)
    {
        var (noise, residuals) = (problem.Noise, new Residuals(problem, fitted));
        var squares = residuals.Squares(noise);
        var verdict = problem.SpareValues < FewestSpareRows ? Adequacy.Unclear : Adequacy.Good;
        for (var c = 0; c < smoothedSds.Length; c++)
        {
            var (slot, pattern) = (noise.SlotOfChannel[c], residuals.Pattern(c));
            var excess = noise.IsEstimated(slot) ? 1 : Math.Sqrt(squares[slot] / noise.Counts[slot]) / noise.Fixed[slot];
            var unexplained = residuals.Rms(c) / noise.Spreads[c];
            var beyondSmoother = residuals.Rms(c) / smoothedSds[c];
            if (
                excess > 2
                || (unexplained > 0.1 && pattern.Score > 3 && pattern.Value > 0.4)
                || (unexplained > 0.3 && beyondSmoother > 2)
            )
            {
                return Adequacy.Poor;
            }

            if (
                excess > 1.4
                || (pattern.Score > 2.5 && unexplained > 1e-4)
                || beyondSmoother > 1.6
                || (unexplained > 0.7 && problem.HasHiddenStates)
            )
            {
                verdict = Adequacy.Unclear;
            }
        }

        return verdict;
    }
}
