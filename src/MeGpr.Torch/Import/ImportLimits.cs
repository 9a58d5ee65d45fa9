namespace MeGpr.Torch.Import;

/// <summary>The sizes past which an SBML or PEtab file is refused at once. The docs state each of them.</summary>
internal static class ImportLimits
{
    public const int SbmlBytes = 50 << 20;
    public const int YamlBytes = 1 << 20;
    public const int TableBytes = 100 << 20;

    /// <summary>Of a formula, of XML elements, and of rules within rules. Every walk of them is recursive.</summary>
    public const int Depth = 400;

    /// <summary>Of one formula once its functions are written out, which can double it at each level.</summary>
    public const int FormulaTerms = 100_000;

    /// <summary>Observables, counting one for each set of overrides.</summary>
    public const int Observables = 2000;
}
