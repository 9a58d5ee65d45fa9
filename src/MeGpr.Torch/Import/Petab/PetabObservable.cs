using System.Globalization;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>A row of the observable table.</summary>
internal sealed class PetabObservable
{
    private readonly MathNode formula,
        noise;
    private readonly string family;
    private readonly bool isDecimal;
    private readonly Place place;
    private readonly string[] placeholders,
        noisePlaceholders;
    private readonly Dictionary<(string, string), Observation> observations = [];

    public PetabObservable(TsvRow row, int version)
    {
        (Id, place, formula, noise) = (
            row.Id("observableId"),
            row.Place,
            row.Formula("observableFormula"),
            row.Formula("noiseFormula")
        );
        var scale = row.OneOf("observableTransformation", "lin", "log", "log10");
        var distribution =
            (scale == "lin" ? "" : scale + "-")
            + (
                scale == "lin"
                    ? row.OneOf(
                        "noiseDistribution",
                        "normal",
                        "laplace",
                        "log-normal",
                        "log-laplace",
                        "log10-normal",
                        "log10-laplace"
                    )
                    : row.OneOf("noiseDistribution", "normal", "laplace")
            );
        (family, isDecimal) = (
            string.Concat(distribution.Where(char.IsLetter)),
            distribution.StartsWith("log10", StringComparison.Ordinal)
        );
        (placeholders, noisePlaceholders) =
            version == 1
                ? (Numbered("observable", row), Numbered("noise", row))
                : (row.List("observablePlaceholders"), row.List("noisePlaceholders"));
    }

    public string Id { get; }

    public IEnumerable<string> Ids => formula.Ids.Concat(noise.Ids).Except(placeholders).Except(noisePlaceholders);

    /// <summary>With the overrides of a row of the measurement table.</summary>
    public Observation For(TsvRow row, PetabSymbols symbols)
    {
        var key = (row["observableParameters"], row["noiseParameters"]);
        if (!observations.TryGetValue(key, out var observation))
        {
            var overrides = new Dictionary<string, MathNode>();
            Override(placeholders, "observableParameters");
            Override(noisePlaceholders, "noiseParameters");
            MathNode Filled(MathNode stated) =>
                stated.Substitute(leaf =>
                    leaf.Id is null ? null : overrides.GetValueOrDefault(leaf.Id) ?? symbols.Resolve(leaf, place)
                );
            var value = Filled(formula);
            overrides.TryAdd(Id, symbols.Quantities.GetValueOrDefault(Id)?.Symbol ?? value);

            // Noise on the decimal logarithm is noise on the natural one, 2.3 times as wide.
            observations[key] = observation = new(Id, value, family, Filled(noise) * (isDecimal ? Math.Log(10) : 1), place);

            void Override(string[] names, string column)
            {
                var cells = row.List(column);
                if (cells.Length != names.Length)
                {
                    throw row.Place.Error(
                        $"The row gives {cells.Length} {column}, and the formula of {Quote(Id)} takes {names.Length}.",
                        "Give one for each placeholder, separated by semicolons."
                    );
                }

                foreach (var (name, cell) in names.Zip(cells))
                {
                    overrides[name] = symbols.Resolve(InfixReader.Read(cell, row.Place), row.Place);
                }
            }
        }

        return observation;
    }

    /// <summary>Version 1 knows a placeholder by its name, such as <c>noiseParameter2_obs</c>.</summary>
    private string[] Numbered(string kind, TsvRow row)
    {
        var text = $"{row["observableFormula"]} {row["noiseFormula"]}";
        return
        [
            .. Enumerable
                .Range(1, int.MaxValue - 1)
                .Select(n => string.Create(CultureInfo.InvariantCulture, $"{kind}Parameter{n}_{Id}"))
                .TakeWhile(name => text.Contains(name, StringComparison.Ordinal)),
        ];
    }
}
