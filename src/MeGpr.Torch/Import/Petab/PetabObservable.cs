using System.Globalization;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>A row of the observable table.</summary>
internal sealed class PetabObservable
{
    private const int DeepestUse = 10; // Each level may hold a formula of the greatest depth, and the walk is recursive.

    private readonly MathNode formula,
        noise;
    private readonly string family;
    private readonly bool isDecimal;
    private readonly Place place;
    private readonly string[] placeholders,
        noisePlaceholders;
    private readonly Dictionary<(string, string), Observation> observations = [];
    private MathNode? resolved;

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
                ? (Numbered("observable"), Numbered("noise"))
                : (row.List("observablePlaceholders"), row.List("noisePlaceholders"));
    }

    public string Id { get; }

    public IEnumerable<string> Ids => formula.Ids.Concat(noise.Ids).Except(placeholders).Except(noisePlaceholders);

    /// <summary>With the overrides of a row of the measurement table.</summary>
    public Observation For(TsvRow row, PetabSymbols symbols, IReadOnlyDictionary<string, PetabObservable> all)
    {
        string Cell(string[] names, string column) => row.Text(column, id => names.Length > 0 && symbols.Defines(id));
        var key = (Cell(placeholders, "observableParameters"), Cell(noisePlaceholders, "noiseParameters"));
        if (!observations.TryGetValue(key, out var observation))
        {
            var overrides = new Dictionary<string, MathNode>();
            Override(placeholders, "observableParameters");
            Override(noisePlaceholders, "noiseParameters");
            MathNode Filled(MathNode stated) =>
                stated.Substitute(leaf =>
                    leaf.Id is null ? null : overrides.GetValueOrDefault(leaf.Id) ?? Resolve(leaf, symbols, all, depth: 0)
                );
            var value = Filled(formula);
            overrides.TryAdd(Id, symbols.Quantities.GetValueOrDefault(Id)?.Symbol ?? value);

            // Noise on the decimal logarithm is noise on the natural one, 2.3 times as wide.
            observations[key] = observation = new(Id, value, family, Filled(noise) * (isDecimal ? Math.Log(10) : 1), place);

            void Override(string[] names, string column)
            {
                var cells = TsvRow.Split(Cell(names, column));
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

    /// <summary>Version 1 lets a formula use another observable. No row gives that one's placeholders a value.</summary>
    private MathNode Resolve(
        MathNode symbol,
        PetabSymbols symbols,
        IReadOnlyDictionary<string, PetabObservable> all,
        int depth
    ) =>
        symbol.Id is not { } id || symbols.Defines(id) || id == "time" || !all.TryGetValue(id, out var other)
            ? symbols.Resolve(symbol, place)
        : other.placeholders.Length > 0
            ? throw place.Error(
                $"The formula uses the observable {Quote(id)}, which has placeholders.",
                "Write its formula out, with placeholders of this observable."
            )
        : depth > DeepestUse
            ? throw place.Error(
                $"The observable {Quote(id)} is defined in terms of itself, or through more than {DeepestUse} others.",
                "Write its formula in terms of the model."
            )
        : other.resolved ??= other.formula.Substitute(leaf => other.Resolve(leaf, symbols, all, depth + 1));

    /// <summary>Version 1 knows a placeholder by its name, such as <c>noiseParameter2_obs</c>.</summary>
    private string[] Numbered(string kind) =>
        [
            .. Enumerable
                .Range(1, int.MaxValue - 1)
                .Select(n => string.Create(CultureInfo.InvariantCulture, $"{kind}Parameter{n}_{Id}"))
                .TakeWhile(formula.Ids.Concat(noise.Ids).Contains),
        ];
}
