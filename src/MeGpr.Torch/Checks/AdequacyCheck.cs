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
    // Residuals over the sds given: 4 and 2 times the variance.
    private const double PoorExcess = 2,
        UnclearExcess = 1.4;

    // A serial correlation, and its sds above zero.
    private const double PoorStreak = 0.4,
        PoorScore = 3,
        UnclearScore = 2.5;

    // A smoother's sd errs by less on a few dozen rows.
    private const double PoorOverSmoother = 2,
        UnclearOverSmoother = 1.6;

    // Residuals as shares of a column's spread.
    private const double Rounding = 1e-4,
        Visible = 0.1,
        Plain = 0.3,
        Half = 0.7;

    private const int FewestSpareRows = 25; // With fewer, an sd is uncertain by over 14%.

    /// <param name="problem">The problem.</param>
    /// <param name="fitted">The model's value for each measurement.</param>
    /// <param name="smoothedSds">The noise that a smoother finds in each channel.</param>
    public static Adequacy Of(Problem problem, double[][][] fitted, double[] smoothedSds)
    {
        var (noise, residuals) = (problem.Noise, new Residuals(problem, fitted));
        var squares = residuals.Squares;
        var verdict = problem.SpareValues < FewestSpareRows ? Adequacy.Unclear : Adequacy.Good;
        for (var c = 0; c < smoothedSds.Length; c++)
        {
            var (slot, pattern) = (noise.SlotOfChannel[c], residuals.Pattern(c));
            var excess = noise.IsEstimated(slot) ? 1 : Math.Sqrt(squares[slot] / noise.Counts[slot]) / noise.Fixed[slot];
            var unexplained = residuals.Rms(c) / noise.Spreads[c];

            // Sds that the user gave, and that the fit meets, say more than a smoother's guess.
            var beyondSmoother =
                noise.IsEstimated(slot) || noise.HasParameters[slot] || excess > UnclearExcess
                    ? residuals.Rms(c) / smoothedSds[c]
                    : 1;
            if (
                excess > PoorExcess
                || (unexplained > Visible && pattern.Score > PoorScore && pattern.Value > PoorStreak)
                || (unexplained > Plain && beyondSmoother > PoorOverSmoother)
            )
            {
                return Adequacy.Poor;
            }

            if (
                excess > UnclearExcess
                || (pattern.Score > UnclearScore && unexplained > Rounding)
                || beyondSmoother > UnclearOverSmoother
                || (unexplained > Half && problem.HasHiddenStates)
            )
            {
                verdict = Adequacy.Unclear;
            }
        }

        return verdict;
    }
}
