using MeGpr.Torch.Noise;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>A row of the parameter table, on the linear scale.</summary>
internal sealed class PetabParameter
{
    private readonly int version;
    private readonly bool isLogScaled;
    private readonly (PriorKind Kind, double[] Arguments)? stated;

    /// <summary>The natural logarithm of the base, if the prior is a density in a logarithm of the parameter; else 0.</summary>
    private readonly double logOfBase;

    public PetabParameter(TsvRow row, int version)
    {
        (Row, this.version, Id, Nominal) = (row, version, row.Id("parameterId"), row.Number("nominalValue"));
        QuantityId = Id;
        IsEstimated = row.OneOf("estimate", "", "0", "0.0", "false", "1", "1.0", "true") switch
        {
            "" => throw row.Place.Error("The row has no estimate.", version == 1 ? "Write 1 or 0." : "Write true or false."),
            var word => word is "1" or "1.0" or "true",
        };
        if (!IsEstimated)
        {
            Nominal = row.RequiredNumber("nominalValue");
            return;
        }

        var scale = version == 1 ? row.OneOf("parameterScale", "lin", "log", "log10") : "lin";
        double Bound(string column, string none) =>
            row.Number(column)
            ?? throw row.Place.Error($"{Quote(Id)} is estimated, and has no {column}.", $"Give one, or write {none} for none.");
        (Lower, Upper) = (Bound("lowerBound", scale == "lin" ? "-inf" : "0"), Bound("upperBound", "inf"));
        if (scale != "lin")
        {
            (isLogScaled, Lower) =
                Lower is >= 0 or double.NegativeInfinity && Upper >= 0
                    ? (true, Math.Max(Lower, 0))
                    : throw row.Place.Error(
                        $"{Quote(Id)} is on the {scale} scale, and has a negative bound.",
                        "Give the bounds and the nominal value on the linear scale: 0.001, not -3."
                    );
        }

        if (Lower >= Upper)
        {
            (IsEstimated, Nominal) =
                Lower == Upper
                    ? (false, Lower)
                    : throw row.Place.Error($"The lower bound of {Quote(Id)} is above its upper bound.", "Exchange them.");
            return;
        }

        logOfBase =
            isLogScaled && FirstVersionPriorType().StartsWith("parameterScale", StringComparison.Ordinal)
                ? Math.Log(scale == "log" ? Math.E : 10)
                : 0;
        if (
            (version == 1 ? FirstVersionPrior() : SecondVersionPrior()) is var (name, arguments)
            && !IsFlatWithoutEnd(name, arguments)
        )
        {
            stated = (PriorKind.All.First(kind => kind.Name == name), arguments);
            Prior = stated.Value.Kind.Make(arguments);
        }

        if (Prior?.Fault is { } fault)
        {
            throw row.Place.Error($"The prior of {Quote(Id)} has {fault}.", "Correct its parameters.");
        }

        if (Prior is not null && (Prior.Quantile(0) >= Upper || Prior.Quantile(1) <= Lower))
        {
            throw row.Place.Error(
                $"The prior of {Quote(Id)} allows no value within its bounds.",
                "Bounds are on the linear scale, and so are a prior's parameters unless its type begins with parameterScale."
            );
        }
    }

    public TsvRow Row { get; }

    public string Id { get; }

    /// <summary>Its own id, unless the model has a state of that id, which starts from it.</summary>
    public string QuantityId { get; set; }

    public bool IsEstimated { get; }

    public double? Nominal { get; }

    /// <summary>Whether its prior would decide it if no measurement did.</summary>
    public bool HasInformativePrior => Prior is not null && (!Prior.IsFlat || IsLinear);

    /// <summary>The clause for version 1's default prior, where that is flat in a logarithm. It moves no optimum.</summary>
    public string? DefaultPrior =>
        isLogScaled && Prior is null && Lower > 0 && double.IsFinite(Upper)
            ? $"~ loguniform({MathPrinter.Number(Lower)}, {MathPrinter.Number(Upper)})"
            : null;

    /// <summary>What follows its name on a <c>param</c> line. A nominal value is a start, or else the bound that it lies beyond.</summary>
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
                Nominal is { } nominal
                && Math.Clamp(nominal, Lower, Upper) is var start
                && double.IsFinite(start + LogPrior(start))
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

    /// <summary>Such a prior has no density, and says nothing that the bounds do not.</summary>
    private bool IsFlatWithoutEnd(string name, double[] ends) =>
        name is "uniform" or "loguniform"
        && ends[0] <= Lower
        && ends[1] >= Upper
        && !double.IsFinite(name == "uniform" ? ends[1] - ends[0] : Math.Log(ends[1] / ends[0]));

    private string FirstVersionPriorType() =>
        Row.OneOf(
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
        )
            is var type
        && (type.Length > 0 || Row["objectivePriorParameters"].Length == 0)
            ? type
            : "parameterScaleUniform";

    private (string, double[])? FirstVersionPrior()
    {
        var type = FirstVersionPriorType();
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
