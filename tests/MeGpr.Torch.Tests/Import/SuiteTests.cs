using System.Globalization;
using System.Text.Json;
using System.Text.RegularExpressions;
using System.Xml.Linq;

namespace MeGpr.Torch.Tests.Import;

/// <summary>The public SBML and PEtab suites, in one process, which is many times faster than a command for each case.</summary>
public class SuiteTests
{
    [SharedFact]
    public void Every_core_SBML_case_is_followed_and_every_other_followed_or_refused() => Each("sbml-suite", SbmlCase);

    [SharedFact]
    public void Every_PEtab_case_has_its_likelihood_and_simulations() => Each("petab-suite", PetabCase);

    [SharedFact]
    public void Every_benchmark_problem_has_its_nominal_likelihood_directly_and_once_converted() =>
        Each("petab-problems", folder =>
        {
            var problem = PetabProblem.Load(Path.Combine(folder, "problem.yaml"));
            var (expected, direct) = (Settings(folder).GetProperty("nominalLogLikelihood").GetDouble(), problem.Evaluate());
            Assert.Equal(expected, direct.LogLikelihood, 0.01 + 1e-6 * Math.Abs(expected));

            var nominal = Rows(Directory.GetFiles(folder, "parameters*.tsv")[0], '\t')
                .ToDictionary(row => row["parameterId"], row => row["nominalValue"]);
            var model = Model.Parse(problem.Model.Text);
            var converted = Estimator.Evaluate(
                model,
                DataSet.Parse(problem.DataText),
                model.ParameterNames.ToDictionary(id => id, id => Number(nominal[id]))
            );
            Assert.Equal(direct.LogLikelihood, converted.LogLikelihood);
        });

    private static void Each(string suite, Action<string> check)
    {
        var folders = Directory.GetDirectories(SharedFiles.PathOf("standards", suite)).Order().ToList();
        var faults = folders
            .Select(folder => (Name: Path.GetFileName(folder), Fault: Record.Exception(() => check(folder))))
            .Where(each => each.Fault is not null)
            .Select(each => $"{each.Name}: {each.Fault!.Message.ReplaceLineEndings(" ")}")
            .ToList();

        Assert.NotEmpty(folders);
        Assert.True(faults.Count == 0, string.Join('\n', faults));
    }

    private static void PetabCase(string folder)
    {
        var solution = Directory.GetFiles(folder, "*_solution.yaml").Single();
        var expected = Regex
            .Matches(File.ReadAllText(solution), @"^(\w+): ([-+.\de]+)$", RegexOptions.Multiline)
            .ToDictionary(match => match.Groups[1].Value, match => Number(match.Groups[2].Value));
        var found = PetabProblem.Load(solution.Replace("_solution", "", StringComparison.Ordinal)).Evaluate();

        Assert.Equal(expected["llh"], found.LogLikelihood, expected["tol_llh"]);
        Assert.Equal(expected["chi2"], found.Chi2, expected["tol_chi2"]);
        if (expected.TryGetValue("unnorm_log_posterior", out var posterior))
        {
            Assert.Equal(posterior, found.LogLikelihood + found.LogPrior, 1e-3);
        }

        Assert.Equal(
            Rows(Path.Combine(folder, "_simulations.tsv"), '\t').Select(row => Number(row["simulation"])),
            found.Simulations,
            (a, b) => Math.Abs(a - b) <= expected["tol_simulations"]
        );
    }

    private static void SbmlCase(string folder)
    {
        var (settings, path) = (Settings(folder), Path.Combine(folder, "model.xml"));
        string[] Listed(string key) =>
            settings.GetProperty(key).GetString()!.Split([',', ' '], StringSplitOptions.RemoveEmptyEntries);
        double Setting(string key) => Number(Listed(key)[0]);
        var elements = XDocument
            .Load(path)
            .Descendants()
            .Where(each => each.Attribute("id") is not null)
            .ToLookup(each => each.Name.LocalName);
        var points = elements["compartment"]
            .Where(each => (double?)each.Attribute("spatialDimensions") == 0)
            .Select(each => (string)each.Attribute("id")!)
            .ToList();
        var species = elements["species"]
            .Select(each =>
                (
                    Id: (string)each.Attribute("id")!,
                    Size: (string)each.Attribute("compartment")!,
                    IsAmount: (string?)each.Attribute("hasOnlySubstanceUnits") == "true"
                )
            )
            .Where(each => Listed("variables").Contains(each.Id) && !points.Contains(each.Size))
            .DistinctBy(each => each.Id)
            .ToDictionary(each => each.Id);
        SimulatedData table;
        try
        {
            table = SbmlModel
                .Load(path)
                .Simulate(
                    new()
                    {
                        Times =
                        [
                            .. Enumerable
                                .Range(0, (int)Setting("steps") + 1)
                                .Select(k => k * Setting("duration") / Setting("steps")),
                        ],
                        Observe = [.. Listed("variables"), .. species.Values.Select(each => each.Size)],
                    }
                );
        }
        catch (InputException) when (!settings.GetProperty("core").GetBoolean())
        {
            return;
        }

        var (amounts, concentrations, absolute, relative) = (
            Listed("amount"),
            Listed("concentration"),
            Setting("absolute"),
            Setting("relative")
        );
        foreach (var (k, row) in Rows(Path.Combine(folder, "results.csv"), ',').Index())
        {
            foreach (var id in Listed("variables"))
            {
                var (value, expected) = (table.Columns[id][k], Number(row[id]));
                if (species.TryGetValue(id, out var own))
                {
                    value *= Math.Pow(
                        table.Columns[own.Size][k],
                        own.IsAmount ? (concentrations.Contains(id) ? -1 : 0) : (amounts.Contains(id) ? 1 : 0)
                    );
                }

                Assert.True(
                    value.Equals(expected) || Math.Abs(value - expected) <= absolute + relative * Math.Abs(expected),
                    $"{id} is {value} in row {k}, not {expected}"
                );
            }
        }
    }

    private static JsonElement Settings(string folder) =>
        JsonElement.Parse(File.ReadAllText(Path.Combine(folder, "expected.json")));

    private static double Number(string text) =>
        double.Parse(text.ToUpperInvariant() is "INF" or "-INF" ? text[..^3] + "Infinity" : text, CultureInfo.InvariantCulture);

    private static List<Dictionary<string, string>> Rows(string path, char separator)
    {
        var lines = File.ReadLines(path)
            .Where(line => line.Length > 0)
            .Select(line => line.Split(separator, StringSplitOptions.TrimEntries))
            .ToList();
        return [.. lines.Skip(1).Select(cells => lines[0].Zip(cells).Reverse().DistinctBy(cell => cell.First).ToDictionary())];
    }
}
