using System.Globalization;
using MeGpr.Torch.Import;

namespace MeGpr.Torch.Tests.Import;

public sealed class PetabTests : IDisposable
{
    // From rest at 2 toward 8; from 3 toward 2; at rest again; at the start.
    private static readonly double[] Expected = [2 * (8 - 6 / Math.E), 2 + Math.Exp(-0.5), 16, 4];

    private readonly Files files = new();

    public void Dispose() => files.Dispose();

    [Fact]
    public void Conditions_steady_states_and_overrides_give_the_closed_form()
    {
        var found = files.Problem.Evaluate();
        double[] measured = [11.6, 2.6, 16.1, 4.1],
            sds = [0.5, 0.1, 0.2, 0.5];

        Assert.Equal(Expected, found.Simulations, (a, b) => Math.Abs(a - b) < 1e-6);
        Assert.Equal(
            Enumerable.Range(0, 4).Sum(i => MathNet.Numerics.Distributions.Normal.PDFLn(Expected[i], sds[i], measured[i])),
            found.LogLikelihood,
            1e-4
        );
    }

    [Fact]
    public void Version_2_changes_conditions_on_the_way_and_truncates_its_priors()
    {
        files["problem.yaml"] =
            "format_version: 2.0.0\nmodel_files: {m: {location: model.xml, language: sbml}}\nparameter_files: [p.tsv]\ncondition_files: [c.tsv]\nexperiment_files: [e.tsv]\nobservable_files: [o.tsv]\nmeasurement_files: [m.tsv]\n";
        files["p.tsv"] =
            "parameterId|lowerBound|upperBound|nominalValue|estimate|priorDistribution|priorParameters\nk|0|1|0.5|true|exponential|2\n";
        files["c.tsv"] = "conditionId|targetId|targetValue\nfed|s|1\ndosed|A|A + 10\ndosed|s|0\n";
        files["e.tsv"] = "experimentId|time|conditionId\ne|-inf|fed\ne|0|\ne|2|dosed\n";
        files["o.tsv"] = "observableId|observableFormula|noiseFormula|noiseDistribution\ny|A|0.1|log-laplace\n";
        files["m.tsv"] = "observableId|experimentId|time|measurement\ny|e|1|2\ny|e|2|12\ny|e|4|4\n";
        var found = files.Problem.Evaluate();

        Assert.Equal([2, 12, 12 / Math.E], found.Simulations, (a, b) => Math.Abs(a - b) < 1e-6);
        Assert.Equal(-Math.Log(0.2 * 0.2 * 0.2 * 2 * 12 * 4) - 10 * (Math.Log(3) - 1), found.LogLikelihood, 1e-4);
        Assert.Equal(Math.Log(0.5 * Math.Exp(-0.25) / (1 - Math.Exp(-0.5))), found.LogPrior, 1e-9);
    }

    [Fact]
    public void A_fit_is_that_of_the_converted_files_and_its_tables_read_back()
    {
        var problem = files.Problem;
        var fit = Estimator.Fit(problem.Model, problem.Data);
        files["p.tsv"] = problem.ParameterTable(fit);
        var again = files.Problem.Evaluate();
        var simulated = problem.SimulationTable(fit).TrimEnd().Split('\n').Select(line => line.Split('\t')[4]).ToList();

        Assert.Equal(
            fit.LogLikelihood,
            Estimator.Fit(Model.Parse(problem.Model.Text), DataSet.Parse(problem.DataText)).LogLikelihood
        );
        Assert.Equal(fit.LogLikelihood, again.LogLikelihood, 1e-3);
        Assert.Equal("simulation", simulated[0]);
        Assert.Equal(
            again.Simulations,
            simulated.Skip(1).Select(cell => double.Parse(cell, CultureInfo.InvariantCulture)),
            (a, b) => Math.Abs(a - b) < 1e-3
        );
    }

    [Fact]
    public void A_blank_nominal_value_leaves_no_start_although_the_model_has_a_value()
    {
        files["p.tsv"] = files["p.tsv"].Replace("0.5", "", StringComparison.Ordinal);

        Assert.Null(files.Problem.Model.Parameters.Single(each => each.Name == "k").Start);
    }

    [Theory]
    [InlineData("problem.yaml", "m.tsv", "absent.tsv", "no file", 7)]
    [InlineData("problem.yaml", "[model.xml]", "['https://example.invalid/model.xml']", "nothing is fetched", 4)]
    [InlineData("problem.yaml", "version: 1", "version: 3", "version", 1)]
    [InlineData("problem.yaml", "p.tsv", "&a [*a]", "aliases", 2)]
    [InlineData("o.tsv", "* A", "* B", "defines", 2)]
    [InlineData("o.tsv", "* A", "* (A", "should be", 2)]
    [InlineData("m.tsv", "\tlow\t1\t", "\tlo\t1\t", "does not define", 3)]
    [InlineData("m.tsv", "2.6", "2,6", "not a number", 3)]
    [InlineData("m.tsv", "2.6", "\"2.6", "quote", 3)]
    [InlineData("m.tsv", "\t0.1", "\t0.1;2", "takes 1", 3)]
    [InlineData("p.tsv", "0.01", "1000", "lower bound", 2)]
    [InlineData("c.tsv", "high", "low", "twice", 3)]
    public void A_fault_is_put_at_its_place(string file, string right, string wrong, string cause, int line)
    {
        files[file] = files[file].Replace(right, wrong, StringComparison.Ordinal);
        var fault = Assert.Throws<InputException>(() => files.Problem);

        Assert.Contains(cause, fault.Cause, StringComparison.Ordinal);
        Assert.Equal((file, line), (Path.GetFileName(fault.File), fault.Line));
    }

    [Theory]
    [InlineData("problem.yaml")]
    [InlineData("model.xml")]
    [InlineData("p.tsv")]
    [InlineData("c.tsv")]
    [InlineData("o.tsv")]
    [InlineData("m.tsv")]
    public void A_mutated_file_is_read_or_refused_with_its_name(string file)
    {
        string[] pieces =
        [
            .. "\t\n ()*-;:[]{}<>/\"'.0Ake&\0é".Select(letter => letter.ToString()),
            "",
            "inf",
            "-inf",
            "nan",
            "1e999",
            "time",
            "low",
            "s",
            "c",
            "loss",
        ];
        var (random, original, read) = (new Random(1), files[file], 0);
        var words = System.Text.RegularExpressions.Regex.Matches(original, @"[\w.]+|\W");
        for (var round = 0; round < 250; round++)
        {
            var word = words[random.Next(words.Count)];
            files[file] = original
                .Remove(word.Index, word.Length)
                .Insert(
                    word.Index,
                    random.Next(3) == 0 ? words[random.Next(words.Count)].Value : pieces[random.Next(pieces.Length)]
                );
            var fault = Record.Exception(() =>
                read += files.Problem is var problem ? problem.Bind(problem.Model).Experiments.Count : 0
            );

            Assert.True(fault is null or InputException { File: not null }, $"{files[file]}\n{fault}");
        }

        Assert.NotEqual(0, read);
    }

    [Fact]
    public void A_random_formula_keeps_its_value_from_either_syntax_into_the_model_language()
    {
        var random = new Random(2);
        for (var round = 0; round < 300; round++)
        {
            var (infix, mathML, value) = Draw(4);
            var owner = System.Xml.Linq.XElement.Parse($"<rule><math>{mathML}</math></rule>");
            MathNode[] formulas =
            [
                InfixReader.Read(infix, default),
                new MathMLReader(null, new Dictionary<string, System.Xml.Linq.XElement?>(), (_, _) => 0).Read(
                    owner,
                    MathNode.Symbol
                )!,
            ];

            Assert.All(formulas, formula =>
                Assert.Equal(
                    value,
                    Model.Parse($"x' = {new MathPrinter(id => id).Print(formula)}").States[0].Rate.Evaluate(0, [-1.3], [], []),
                    1e-9 * (1 + Math.Abs(value))
                )
            );
        }

        (string Infix, string MathML, double Value) Draw(int depth)
        {
            if (depth == 0)
            {
                var number = random.Next(1, 9) / 4.0;
                var text = number.ToString(CultureInfo.InvariantCulture);
                return random.Next(2) == 0 ? ("x", "<ci>x</ci>", -1.3) : (text, $"<cn>{text}</cn>", number);
            }

            var ((a, m, x), (b, n, y)) = (Draw(depth - 1), Draw(random.Next(depth)));
            return random.Next(8) switch
            {
                0 => ($"({a}) + {b}", $"<apply><plus/>{m}{n}</apply>", x + y),
                1 => ($"{a} - ({b})", $"<apply><minus/>{m}{n}</apply>", x - y),
                2 => ($"({a}) * ({b})", $"<apply><times/>{m}{n}</apply>", x * y),
                3 when Math.Abs(y) > 0.1 => ($"({a}) / ({b})", $"<apply><divide/>{m}{n}</apply>", x / y),
                4 => ($"-({a})^2", $"<apply><minus/><apply><power/>{m}<cn>2</cn></apply></apply>", -x * x),
                5 => ($"max({a}, {b})", $"<apply><max/>{m}{n}</apply>", Math.Max(x, y)),
                6 when Math.Abs(x - y) > 1e-6 => (
                    $"piecewise({a}, {a} < {b}, 3)",
                    $"<piecewise><piece>{m}<apply><lt/>{m}{n}</apply></piece><otherwise><cn>3</cn></otherwise></piecewise>",
                    x < y ? x : 3
                ),
                _ => ($"arctan({a})", $"<apply><arctan/>{m}</apply>", Math.Atan(x)),
            };
        }
    }
}
