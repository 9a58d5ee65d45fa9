using MeGpr.Torch.Noise;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>A row of the parameter table, on the linear scale.</summary>
internal sealed class PetabParameter
{
    private readonly int version;
    private readonly (PriorKind Kind, double[] Arguments)? stated;

    /// <summary>The natural logarithm of the base, if the prior is a density in a logarithm of the parameter; else 0.</summary>
    private readonly double logOfBase;

    public PetabParameter(TsvRow row, int version)
    {
        (Row, this.version, Id, Nominal) = (row, version, row.Id("parameterId"), row.Number("nominalValue"));
        row.Required("estimate");
        IsEstimated = row.OneOf("estimate", "0", "0.0", "false", "1", "1.0", "true") is "1" or "1.0" or "true";
        if (!IsEstimated)
        {
            Nominal = row.RequiredNumber("nominalValue");
            return;
        }

        var scale = version == 1 ? row.OneOf("parameterScale", "lin", "log", "log10") : "lin";
        (Lower, Upper) = (
            Math.Max(row.RequiredNumber("lowerBound"), scale == "lin" ? double.NegativeInfinity : 0),
            row.RequiredNumber("upperBound")
        );
        if (Lower >= Upper)
        {
            (IsEstimated, Nominal) =
                Lower == Upper
                    ? (false, Lower)
                    : throw row.Place.Error($"The lower bound of {Quote(Id)} is above its upper bound.", "Exchange them.");
            return;
        }

        logOfBase =
            row["objectivePriorType"].StartsWith("parameterScale", StringComparison.OrdinalIgnoreCase) && scale != "lin"
                ? Math.Log(scale == "log" ? Math.E : 10)
                : 0;
        if ((version == 1 ? FirstVersionPrior() : SecondVersionPrior()) is var (name, arguments))
        {
            stated = (PriorKind.All.First(kind => kind.Name == name), arguments);
            Prior = stated.Value.Kind.Make(arguments);
        }

        if (Prior?.Fault is { } fault)
        {
            throw row.Place.Error($"The prior of {Quote(Id)} has {fault}.", "Correct its parameters.");
        }
    }

    public TsvRow Row { get; }

    public string Id { get; }

    public bool IsEstimated { get; }

    public double? Nominal { get; }

    /// <summary>Whether its prior would decide it if no measurement did.</summary>
    public bool HasInformativePrior => Prior is not null && (!Prior.IsFlat || IsLinear);

    /// <summary>What follows its name on a <c>param</c> line. A nominal value is a start.</summary>
    public string Clauses =>
        string.Join(
            ' ',
            new[]
            {
                (double.IsFinite(Lower), double.IsFinite(Upper)) switch
                {
                    (true, true) => $"in [{MathPrinter.Number(Lower)}, {MathPrinter.Number(Upper)}]",
                    (true, false) => $">= {MathPrinter.Number(Lower)}",
                    (false, true) => $"<= {MathPrinter.Number(Upper)}",
                    _ => null,
                },
                stated is var (kind, arguments)
                    ? $"~ {kind.Name}({string.Join(", ", arguments.Select(MathPrinter.Number))})"
                    : null,
                IsLinear ? "linear" : null,
                Nominal is { } start && start >= Lower && start <= Upper && double.IsFinite(start + LogPrior(start))
                    ? $"start {MathPrinter.Number(start)}"
                    : null,
            }.OfType<string>()
        );

    private double Lower { get; }

    private double Upper { get; }

    private Prior? Prior { get; }

    private bool IsLinear => Prior is LogScalePrior && logOfBase == 0;

    /// <summary>Version 2 truncates a prior at the bounds, and takes a uniform one where none is stated.</summary>
    public double LogPrior(double value) =>
        Prior is null
            ? (
                version == 1 || !double.IsFinite(Upper - Lower)
                    ? 0
                    : new UniformPrior(Lower, Upper).LogDensityWithin(value, Lower, Upper)
            )
        : version == 2 ? Prior.LogDensityWithin(value, Lower, Upper)
        : Prior.LogDensityWithin(value, double.NegativeInfinity, double.PositiveInfinity)
            + (logOfBase == 0 ? 0 : Math.Log(value * logOfBase));

    /// <summary>Its log prior if that is the same for every value within the bounds.</summary>
    public double FlatLogPrior() =>
        LogPrior(Prior?.Quantile(0.5) is { } middle ? Math.Clamp(middle, Lower, Upper) : Math.Clamp(0, Lower, Upper));

    private (string, double[])? FirstVersionPrior()
    {
        var type = Row.OneOf(
            "objectivePriorType",
            "",
            "uniform",
            "normal",
            "laplace",
            "logNormal",
            "logLaplace",
            "parameterScaleUniform",
            "parameterScaleNormal",
            "parameterScaleLaplace"
        );
        var (name, x) = (
            type.Replace("parameterScale", "", StringComparison.Ordinal).ToLowerInvariant(),
            Row.Numbers("objectivePriorParameters")
        );
        return (name, x, logOfBase) switch
        {
            ("", _, _) => null,
            ("uniform", [], _) => (logOfBase == 0 ? name : "loguniform", [Lower, Upper]),
            (_, [_, _], 0) => (name, x),
            ("uniform", [_, _], _) => ("loguniform", Array.ConvertAll(x, end => Math.Exp(end * logOfBase))),
            (_, [_, _], _) => ("log" + name, Array.ConvertAll(x, each => each * logOfBase)),
            _ => throw WrongCount(type),
        };
    }

    private (string, double[])? SecondVersionPrior()
    {
        var type = Row.OneOf(
            "priorDistribution",
            "",
            "uniform",
            "normal",
            "laplace",
            "cauchy",
            "gamma",
            "exponential",
            "chisquare",
            "rayleigh",
            "log-normal",
            "log-laplace",
            "log-uniform"
        );
        return (type, Row.Numbers("priorParameters")) switch
        {
            ("" or "uniform", []) => null,
            ("exponential", [var scale]) => (type, [1 / scale]),
            ("chisquare", [var freedom]) => ("gamma", [freedom / 2, 0.5]),
            ("rayleigh", [var scale]) => (type, [scale]),
            ("gamma", [var shape, var scale]) => (type, [shape, 1 / scale]),
            ("", [var low, var high]) => ("uniform", [low, high]),
            (not ("exponential" or "chisquare" or "rayleigh"), [var a, var b]) => (
                type.Replace("-", "", StringComparison.Ordinal),
                [a, b]
            ),
            _ => throw WrongCount(type),
        };
    }

    private InputException WrongCount(string type) =>
        Row.Place.Error($"The {type} prior of {Quote(Id)} has the wrong number of parameters.", "Separate them with semicolons.");
}
