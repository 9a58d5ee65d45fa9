namespace MeGpr.Torch.Noise;

/// <summary>
/// How measurements scatter about the model's value. Every method, check and simulation asks this, and names no family.
/// A family has one <em>argument</em> besides that value, such as an sd, a size or a number of trials.
/// </summary>
internal abstract class NoiseFamily
{
    private const int Bisections = 200; // Enough to cross all of float64 and then fix every digit.

    /// <summary>The families that a <c>noise</c> line may name. The first is that of a column with no such line.</summary>
    public static IReadOnlyList<NoiseFamily> All { get; } =
    [
        NormalNoise.Instance,
        LogNormalNoise.Instance,
        new StudentNoise(4),
        new LaplaceNoise(),
        new LogLaplaceNoise(),
        new PoissonNoise(),
        new NegativeBinomialNoise(),
        new BinomialNoise(),
    ];

    public static NoiseFamily Default => All[0];

    /// <summary>As a model spells it.</summary>
    public abstract string Name { get; }

    /// <summary>What its argument is called; null if it has none.</summary>
    public abstract string? ArgumentName { get; }

    /// <summary>A line that uses it, for messages.</summary>
    public virtual string Example => Name;

    /// <summary>Whether the argument must be known before the fit. Otherwise it is estimated unless the model gives it.</summary>
    public virtual bool NeedsKnownArgument => false;

    /// <summary>Whether a known number that picks a member of the family comes before the argument: see <see cref="WithShape"/>.</summary>
    public virtual bool HasShape => false;

    public virtual bool IsDiscrete => false;

    /// <summary>Whether errors are in proportion to the value, so that every decade of it matters alike.</summary>
    public virtual bool IsRelative => false;

    /// <summary>The greatest argument that an estimate may reach.</summary>
    public virtual double LargestArgument => double.PositiveInfinity;

    /// <summary>The family that it has become at <see cref="LargestArgument"/>.</summary>
    public virtual string? LimitingFamily => null;

    /// <summary>The family of exp(y) when y has this one, if there is such.</summary>
    public virtual NoiseFamily? OfExponential => null;

    public virtual NoiseFamily WithShape(double shape) => this;

    /// <summary>A value on the scale on which errors add to it.</summary>
    public virtual double Link(double value) => value;

    /// <summary>How the size of an error varies with the value, but for a factor.</summary>
    public virtual double Unit(double value) => 1;

    /// <summary>What a table holds for a model's value of 1. Everywhere else, measurements are on the model's scale.</summary>
    public virtual double TableUnit(double argument) => 1;

    /// <summary>Why a table cannot hold a number and what to do, or null if it can.</summary>
    public virtual (string Cause, string Remedy)? Objection(double cell, double argument) => null;

    /// <summary>A first guess of the argument, from the sd that a smoother finds.</summary>
    public virtual double TypicalArgument(double sd) => sd;

    /// <summary>The sd, or a scale in its place, on the link scale.</summary>
    public virtual double Scatter(double fitted, double argument) => argument;

    /// <summary>The variance of estimates over what Fisher's information promises, given so many values for each unknown.</summary>
    public virtual double SmallSampleFactor(double values) => 1;

    /// <summary>Of the table's cell, constants included, so that fits under different families can be compared.</summary>
    public abstract double LogDensity(double measured, double fitted, double argument);

    /// <summary>The probability of a value above the given one, or else of one at or below it.</summary>
    public abstract double Tail(double value, double fitted, double argument, bool upper);

    /// <summary>What Gauss–Newton needs of one value. It is finite wherever a search may stray, given a positive argument.</summary>
    public abstract Score Score(double measured, double fitted, double argument);

    public abstract double Draw(double fitted, double argument, RandomSource random);

    /// <summary>What to tell a user whose residuals change in size with the value; null if that depends on the data.</summary>
    public virtual string? UnevenAdvice(string columns, string first) =>
        IsRelative
            ? $"The relative residuals of {columns} are far larger at small values, so the intervals may mislead. Try normal noise, with an sd such as `sqrt(a^2 + (b*{first})^2)` if large values err more, or give each value's sd in a column such as {first}_sd."
            : null;

    /// <summary>What to tell a user whose residuals are larger than the family allows; null if the argument sets their size.</summary>
    public virtual string? OverdispersionAdvice(string column) => null;

    public double Cdf(double value, double fitted, double argument) => Tail(value, fitted, argument, upper: false);

    /// <summary>The least value whose <see cref="Cdf"/> reaches a probability.</summary>
    public double Quantile(double probability, double fitted, double argument)
    {
        var step = Scatter(fitted, argument) * (IsRelative ? fitted : 1);
        var (low, high) = (fitted - step, fitted + step);
        for (var i = 0; i < Bisections && Cdf(low, fitted, argument) >= probability; i++)
        {
            low -= step *= 2;
        }

        for (var i = 0; i < Bisections && Cdf(high, fitted, argument) < probability; i++)
        {
            high += step *= 2;
        }

        var grain = IsDiscrete ? 0.25 / TableUnit(argument) : 1e-12 * Math.Min(high - low, Math.Abs(fitted) + step);
        for (var i = 0; i < Bisections && high - low > grain; i++)
        {
            var middle = (low + high) / 2;
            (low, high) = Cdf(middle, fitted, argument) < probability ? (middle, high) : (low, middle);
        }

        return IsDiscrete ? Math.Round(high * TableUnit(argument)) / TableUnit(argument) + 0 : high;
    }
}
