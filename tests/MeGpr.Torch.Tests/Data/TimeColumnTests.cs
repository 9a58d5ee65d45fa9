namespace MeGpr.Torch.Tests.Data;

public class TimeColumnTests
{
    [Theory]
    [InlineData("2024-02-28", "2024-03-01", 2, "days since 2024-02-28")]
    [InlineData("20240228", "20240301", 2, "days since 2024-02-28")]
    [InlineData("28/02/2024", "1/3/2024", 2, "days since 2024-02-28")]
    [InlineData("2/28/24", "3/1/24", 2, "days since 2024-02-28")]
    [InlineData("01.02.2024", "01.03.2024", 29, "days since 2024-02-01")]
    [InlineData("28-Feb-24", "Friday, March 1, 2024", 2, "days since 2024-02-28")]
    [InlineData("2023-12", "Jan 2024", 31, "days since 2023-12-01")]
    [InlineData("2024-03-31T00:00:00+01:00", "2024-03-31T13:00:00+02:00", 0.5, "days since 2024-03-30 23:00:00")]
    [InlineData("2/28/2024 6:00 PM", "2/29/2024 12:00 AM", 0.25, "days since 2024-02-28 18:00:00")]
    [InlineData("08:15", "09:45:00", 1.5, "hours since 08:15:00")]
    [InlineData("0:00", "48:30", 48.5, "hours since 00:00:00")]
    public void Dates_and_clock_times_become_a_stated_unit_since_a_stated_origin(
        string first,
        string second,
        double span,
        string meaning
    )
    {
        var problem = Bound.Build($"when;x\n{first};1\n{second};2");

        Assert.Equal([0, span], problem.Experiments[0].Series[0].Times);
        Assert.Equal("time-unit", Assert.Single(problem.Warnings).Code);
        Assert.Contains(meaning + ",", problem.Warnings[0].Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("Date,Time,x\n2024-01-31,18:00,1\n2024-02-01,06:00,2", "x 0:1 0.5:2")]
    [InlineData("time x\n2024-01-31 18:00 1\n2024-02-01 06:00 2", "x 0:1 0.5:2")]
    [InlineData(",x\n2024-01-31,1\n2024-02-01,2", "x 0:1 1:2")]
    [InlineData("time,x\n22:00,1\n23:00,2\n00:00,3\n01:00,4", "x 0:1 1:2 2:3 3:4")]
    [InlineData("time,x\n0:30,1\n1:00,2", "x 0.5:1 1:2")]
    [InlineData(
        "experiment,date,x\nA,2024-01-01,1\nA,2024-01-03,2\nB,2024-06-01,3\nB,2024-06-02,4",
        "x[A] 0:1 2:2 | x[B] 0:3 1:4"
    )]
    public void Time_may_span_two_columns_midnight_or_experiments(string table, string expected) =>
        Assert.Equal(expected, Bound.Build(table).Values());

    [Theory]
    [InlineData("01/02/2024", "01/03/2024", "--date-order")]
    [InlineData("24-01-15", "24-01-16", "--date-order")]
    [InlineData("2023-02-29", "2023-03-01", "not a valid date")]
    public void A_date_with_no_sure_reading_is_refused(string first, string second, string expected) =>
        Bound.Refused(() => Bound.Build($"date,x\n{first},1\n{second},2"), 2, expected);

    [Fact]
    public void A_clock_that_goes_back_is_refused() =>
        Bound.Refused(() => Bound.Build("time,x\n08:00,1\n09:00,2\n12:00,3\n08:00,4"), 5, "same day or the next");

    [Fact]
    public void The_order_unit_and_origin_can_be_chosen()
    {
        var options = new DataOptions
        {
            DateOrder = DateOrder.Mdy,
            TimeUnit = TimeUnit.Hours,
            TimeOrigin = "2024-01-01 12:00",
        };

        Assert.Equal("x 12:1 36:2", Bound.Build("date,x\n01/02/2024,1\n01/03/2024,2", options: options).Values());
    }

    [Theory]
    [InlineData("minutes,T\n0,90\n5,70")]
    [InlineData("T,Time\n90,0\n70,5")]
    [InlineData("T,day\n90,0\n70,5")]
    public void A_state_called_T_is_not_the_time(string table) =>
        Assert.Equal("T 0:90 5:70", Bound.Build(table, "T' = -k*T").Values());
}
