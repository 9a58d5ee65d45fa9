using MeGpr.Torch.Checks;

namespace MeGpr.Torch.Methods.Search;

/// <summary>Decides when more starts are unlikely to find a better optimum.</summary>
internal static class StoppingRule
{
    private const double LeastBudget = 6; // In units of roughly a second on one core: as long as a person waits without a thought.
    private const int StartsInBudget = 200; // However slow: an optimum that 2% of starts reach is then missed once in 50.
    private const int MostStarts = 2000; // However fast.
    private const int MostLevelsOfPlain = 3; // Any model has a few false optima, in which it explains nothing.

    // For a large model with more: how long a better one is waited for, for each unknown, if a second island has reached the best or not.
    private const double WorkIfConfirmed = 3,
        WorkIfNot = 20;

    /// <param name="search">Shooting's state.</param>
    /// <param name="adequacy">Of the best fit of either engine.</param>
    /// <param name="votes">The independent starts that led to it.</param>
    /// <param name="isVouchedFor">Whether collocation has ended its own search there.</param>
    public static bool IsSettled(ShootingSearch search, Adequacy adequacy, int votes, bool isVouchedFor)
    {
        var (tried, sinceGain, unknowns) = (search.Tried, search.Tried - search.TriedAtGain, search.Unknowns);
        if (search.Islands is { } islands && search.Pool.Levels > MostLevelsOfPlain)
        {
            // Noise that is estimated makes most of these optima look adequate, and a few starts may agree on any of them.
            var (agreeing, idleWork) = (
                islands.Reaching(search.Pool.Best!.Best.Deviance),
                (search.Work - search.WorkAtGain) / unknowns
            );
            return (votes >= 8 && sinceGain >= 4 * unknowns)
                || agreeing >= 4
                || idleWork >= (agreeing >= 2 ? WorkIfConfirmed : WorkIfNot);
        }

        return (tried >= StartsInBudget && search.Work > LeastBudget)
            || tried >= MostStarts
            || adequacy switch
            {
                // What is left is noise, so another optimum could be better only by a little.
                Adequacy.Good => isVouchedFor || votes >= 3 || (votes >= 2 && sinceGain >= 8) || sinceGain >= 16 + 4 * unknowns,
                Adequacy.Unclear => (votes >= 4 && sinceGain >= 3 * unknowns)
                    || sinceGain >= Math.Max(16 * unknowns, search.TriedAtGain),
                _ => (votes >= 8 && !search.IsRugged && sinceGain >= 32 + 8 * unknowns)
                    || sinceGain >= Math.Max(200 + 40 * unknowns, search.TriedAtGain),
            };
    }
}
