namespace MeGpr.Torch.Common;

/// <summary>The sizes past which a model or a table is refused at once. The docs state each of them.</summary>
internal static class InputLimits
{
    public const int ModelBytes = 1 << 20;
    public const int ExpressionDepth = 200;
    public const int DerivativeOrder = 12;
    public const int States = 200;
    public const int Parameters = 1000;
    public const int Functions = 8;

    /// <summary>Of all unknown functions together. The work grows as their cube.</summary>
    public const int Sines = 256;
    public const int Jumps = 100_000;

    /// <summary>The solver watches each of them at every step.</summary>
    public const int Events = 500;
    public const int TableBytes = 500 << 20;
    public const int TableColumns = 10_000;
    public const int TableCells = 100_000_000;
}
