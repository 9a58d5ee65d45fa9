using MeGpr.Torch.Diagnostics;

namespace MeGpr.Torch.Estimation.GaussNewton;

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

    public static Adequacy Of(Survey survey, Candidate candidate) => Of(survey, candidate.Fitted, candidate.Misfit.Squares);

    public static Adequacy Of(Survey survey, double[][][] fitted, double[] squares)
    {
        var (problem, noise) = (survey.Problem, survey.Problem.Noise);
        var residuals = new Residuals(problem.Source, fitted);
        var spare =
            noise.Counts.Sum() - problem.Layout.Count - problem.Experiments * (problem.States - problem.KnownValues.Length);
        var verdict = spare < FewestSpareRows ? Adequacy.Unclear : Adequacy.Good;
        for (var c = 0; c < survey.Channels.Length; c++)
        {
            var (slot, pattern) = (survey.Channels[c].Slot, residuals.Pattern(c));
            var excess = noise.IsEstimated(slot) ? 1 : Math.Sqrt(squares[slot] / noise.Counts[slot]) / noise.Fixed[slot];
            var unexplained = residuals.Rms(c) / noise.Spreads[c];
            var beyondSmoother = residuals.Rms(c) / survey.Channels[c].Smoothing.Sd;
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
