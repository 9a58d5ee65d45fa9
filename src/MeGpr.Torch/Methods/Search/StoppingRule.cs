using MeGpr.Torch.Checks;

namespace MeGpr.Torch.Methods.Search;

/// <summary>Decides when more starts are unlikely to find a better optimum.</summary>
internal static class StoppingRule
{
    private const double LeastBudget = 6; // In units of roughly a second on one core: as long as a person waits without a thought.
    private const int StartsInBudget = 200; // However slow: an optimum that 2% of starts reach is then missed once in 50.
    private const int MostStarts = 2000; // However fast.

    /// <param name="search">Shooting's state.</param>
    /// <param name="adequacy">Of the best fit of either engine.</param>
    /// <param name="votes">The independent starts that led to it.</param>
    /// <param name="isVouchedFor">Whether collocation has ended its own search there.</param>
    public static bool IsSettled(ShootingSearch search, Adequacy adequacy, int votes, bool isVouchedFor)
    {
        var (tried, sinceGain, unknowns) = (search.Tried, search.Tried - search.TriedAtGain, search.Unknowns);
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
